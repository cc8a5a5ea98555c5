//! The handle's own threads.

use crate::error::{Error, Result, Status};
use rayon::prelude::*;
use std::cell::Cell;
use std::sync::Arc;

/// Below this many doubles, waking a thread costs more than it saves.
const WORTH_SPLITTING: usize = 1 << 15;

/// More pieces than threads, so that a thread that wakes late costs little.
const PIECES_PER_THREAD: usize = 4;

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// The default runs everything on the calling thread.
#[derive(Clone, Default)]
pub struct Pool(Option<Arc<rayon::ThreadPool>>);

impl Pool {
    /// The workers inherit the floating-point mode of the thread that calls this.
    pub fn new(threads: usize) -> Result<Self> {
        if threads <= 1 {
            return Ok(Pool(None));
        }
        let built = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .start_handler(|_| IS_WORKER.set(true))
            .build();
        let failed = |why| Error::new(Status::Argument, format!("cannot start threads: {why}"));
        Ok(Pool(Some(Arc::new(built.map_err(failed)?))))
    }

    /// Whether the calling thread is a worker of some handle.
    pub fn owns_this_thread() -> bool {
        IS_WORKER.get()
    }

    pub fn threads(&self) -> usize {
        self.0.as_ref().map_or(1, |pool| pool.current_num_threads())
    }

    /// Calls `work(offset, piece)` on pieces of `data` that are whole multiples of `unit` long.
    #[inline]
    pub fn split(&self, data: &mut [f64], unit: usize, work: impl Fn(usize, &mut [f64]) + Sync) {
        match &self.0 {
            Some(pool) if data.len() >= WORTH_SPLITTING && data.len() > unit => {
                let pieces = PIECES_PER_THREAD * self.threads();
                let piece = data.len().div_ceil(pieces).next_multiple_of(unit);
                pool.install(|| {
                    let chunks = data.par_chunks_mut(piece).enumerate();
                    chunks.for_each(|(index, chunk)| work(index * piece, chunk));
                });
            }
            _ => work(0, data),
        }
    }

    /// Calls `work` on each job, in parallel if they touch `doubles` or more between them.
    pub fn each<T: Send>(&self, jobs: &mut [T], doubles: usize, work: impl Fn(&mut T) + Sync) {
        match &self.0 {
            Some(pool) if doubles >= WORTH_SPLITTING && jobs.len() > 1 => {
                pool.install(|| jobs.par_iter_mut().for_each(&work));
            }
            _ => jobs.iter_mut().for_each(work),
        }
    }
}
