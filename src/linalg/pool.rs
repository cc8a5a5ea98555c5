//! The handle's own threads.

use super::workers::{self, Workers};
use crate::error::{Error, Result, Status};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// Below this many doubles, waking a thread costs more than it saves.
const WORTH_SPLITTING: usize = 1 << 15;

/// More pieces than threads, so that a thread that wakes late costs little.
const PIECES_PER_THREAD: usize = 8;

/// How often the caller yields while the last pieces finish, before it goes to sleep: waking it
/// takes about as long as these do.
const YIELDS_BEFORE_SLEEP: usize = 200;

/// The calling thread works too, beside the pool's. The default has no others.
#[derive(Clone, Default)]
pub struct Pool(Option<Arc<Workers>>);

impl Pool {
    /// The workers inherit the floating-point mode of the thread that calls this.
    pub fn new(threads: usize) -> Result<Self> {
        if threads <= 1 {
            return Ok(Pool(None));
        }
        let built = Workers::start(threads - 1);
        let failed = |why| Error::new(Status::Argument, format!("cannot start threads: {why}"));
        Ok(Pool(Some(Arc::new(built.map_err(failed)?))))
    }

    /// Whether the calling thread is a worker of some handle.
    pub fn owns_this_thread() -> bool {
        workers::include_this_thread()
    }

    pub fn threads(&self) -> usize {
        self.0.as_ref().map_or(1, |workers| workers.count() + 1)
    }

    /// Threads worth using for work that touches `doubles`.
    #[inline]
    pub fn threads_for(&self, doubles: usize) -> usize {
        if doubles < WORTH_SPLITTING {
            1
        } else {
            self.threads()
        }
    }

    /// Length of the pieces, whole multiples of `unit`, in which `threads` should share `len`.
    #[inline]
    pub fn piece_len(threads: usize, len: usize, unit: usize) -> usize {
        match threads {
            1 => len.max(1),
            _ => len
                .div_ceil(PIECES_PER_THREAD * threads)
                .max(1)
                .next_multiple_of(unit),
        }
    }

    /// Calls `work(offset, piece)` on pieces of `data` that are whole multiples of `unit` long.
    #[inline]
    pub fn split(&self, data: &mut [f64], unit: usize, work: impl Fn(usize, &mut [f64]) + Sync) {
        let threads = self.threads_for(data.len());
        if threads == 1 || data.len() <= unit {
            return work(0, data);
        }
        let piece = Pool::piece_len(threads, data.len(), unit);
        let pieces = data.chunks_mut(piece).enumerate();
        self.share(&mut vec![(); threads], pieces, |(), (index, chunk)| {
            work(index * piece, chunk)
        });
    }

    /// Calls `work` on each job, in parallel if they touch `doubles` or more between them.
    pub fn each<T: Send>(&self, jobs: &mut [T], doubles: usize, work: impl Fn(&mut T) + Sync) {
        let threads = self.threads_for(doubles).min(jobs.len()).max(1);
        self.share(&mut vec![(); threads], jobs.iter_mut(), |(), job| work(job));
    }

    /// Calls `work` on each item, on as many threads as there are `workspaces` (one or more).
    #[inline]
    pub fn share<W: Send, I: Iterator + Send>(
        &self,
        workspaces: &mut [W],
        items: I,
        work: impl Fn(&mut W, I::Item) + Sync,
    ) {
        let (own, others) = workspaces.split_first_mut().expect("one workspace or more");
        let workers = self.0.as_ref().filter(|_| !others.is_empty());
        let Some(pool) = workers.and_then(|workers| workers.in_this_process()) else {
            return items.for_each(|item| work(own, item));
        };
        let queue = Mutex::new(items);
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = |workspace: &mut W| {
            while let Some(item) = next() {
                work(workspace, item);
            }
        };
        let busy = AtomicUsize::new(others.len());
        workers::scope(&pool, |scope| {
            for workspace in others {
                scope.spawn(|_| {
                    drain(workspace);
                    busy.fetch_sub(1, Ordering::Relaxed);
                });
            }
            drain(own);
            (0..YIELDS_BEFORE_SLEEP)
                .take_while(|_| busy.load(Ordering::Relaxed) > 0)
                .for_each(|_| std::thread::yield_now());
        });
    }
}
