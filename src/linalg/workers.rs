//! The life of a pool's threads: they take none of the host's signals, and start anew after a fork.

use rayon::{Scope, ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};

/// A thread raises these on itself, and to block them would bypass the host's crash handler.
const FAULTS: [libc::c_int; 4] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL];

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

pub fn include_this_thread() -> bool {
    IS_WORKER.get()
}

pub struct Workers {
    count: usize,
    started: Mutex<Started>,
}

struct Started {
    /// A child of `fork` inherits the pool's memory, but not its threads.
    process: u32,
    pool: Option<Arc<ThreadPool>>,
}

impl Workers {
    pub fn start(count: usize) -> Result<Self, ThreadPoolBuildError> {
        let started = Mutex::new(Started::here(Some(spawn(count)?)));
        Ok(Workers { count, started })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// `None` in a child process that cannot start threads; the caller then does all the work.
    pub fn in_this_process(&self) -> Option<Arc<ThreadPool>> {
        let mut started = self.started.lock().unwrap_or_else(PoisonError::into_inner);
        if started.is_inherited() {
            *started = Started::here(spawn(self.count).ok());
        }
        started.pool.clone()
    }
}

impl Started {
    fn here(pool: Option<ThreadPool>) -> Self {
        Started {
            process: std::process::id(),
            pool: pool.map(Arc::new),
        }
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        // Ending the pool takes locks that the parent's threads may have held at the fork.
        if self.is_inherited() {
            std::mem::forget(self.pool.take());
        }
    }
}

/// Out of line, so that no thread-local address is kept across a callback that changes threads.
#[inline(never)]
pub fn scope<'a>(pool: &ThreadPool, work: impl FnOnce(&Scope<'a>)) {
    pool.in_place_scope(work);
}

fn spawn(count: usize) -> Result<ThreadPool, ThreadPoolBuildError> {
    let builder = ThreadPoolBuilder::new()
        .num_threads(count)
        .start_handler(|_| IS_WORKER.set(true));
    let _inherited_by_the_threads = BlockedSignals::new();
    builder.build()
}

/// Blocks signals on this thread while it lives, and holds the mask to go back to.
struct BlockedSignals(libc::sigset_t);

impl BlockedSignals {
    fn new() -> Self {
        // SAFETY: a set of signals is plain data, and each call is given live locals.
        unsafe {
            let (mut blocked, mut before) = std::mem::zeroed();
            libc::sigfillset(&raw mut blocked);
            for fault in FAULTS {
                libc::sigdelset(&raw mut blocked, fault);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &raw const blocked, &raw mut before);
            BlockedSignals(before)
        }
    }
}

impl Drop for BlockedSignals {
    fn drop(&mut self) {
        // SAFETY: the mask is the one that this thread had.
        unsafe {
            libc::pthread_sigmask(libc::SIG_SETMASK, &raw const self.0, std::ptr::null_mut())
        };
    }
}
