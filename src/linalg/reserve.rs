//! Address space that is held back for allocations which cannot fail.
//!
//! Rust aborts when the system refuses an ordinary allocation, and an allocator must not unwind. So
//! ours gives back some of this reserve and asks again. The next array then finds the reserve short,
//! and ends the call unless it can be filled. The reserve is never touched, so it takes no real memory.

use crate::refusal::Refusal;
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The reserve changes by multiples of this. `malloc` asks the system for as much if its heap is stuck.
const PIECE: usize = 1 << 20;

/// Covers what is allocated between two arrays, and grows at most with the length of an axis.
const STANDING: usize = 16 * PIECE;

/// A call may begin with this much, so that a host that is out of memory can still read the time.
const LEAST: usize = STANDING / 2;

static RESERVE: Mutex<Reserve> = Mutex::new(Reserve {
    start: 0,
    len: 0,
    wanted: STANDING,
});

/// Spares the lock while all is well.
static IS_FULL: AtomicBool = AtomicBool::new(false);

/// One mapping, for all handles.
struct Reserve {
    start: usize,
    len: usize,
    wanted: usize,
}

impl Reserve {
    fn lock() -> MutexGuard<'static, Reserve> {
        RESERVE.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn shrink_to(&mut self, len: usize) {
        if len < self.len {
            // SAFETY: these pages are part of our mapping, and nothing refers to them.
            unsafe { libc::munmap((self.start + len) as *mut _, self.len - len) };
            self.len = len;
        }
        IS_FULL.store(self.len >= self.wanted, Ordering::Relaxed);
    }

    /// Replaces the mapping by one of `len` bytes, or by none.
    fn map(&mut self, len: usize) -> bool {
        self.shrink_to(0);
        // Writable, so that it counts for limits on data and on committed memory too.
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the system chooses the place, so nothing is overwritten.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), len, access, kind, -1, 0) };
        if start != libc::MAP_FAILED {
            (self.start, self.len) = (start as usize, len);
        }
        IS_FULL.store(self.len >= self.wanted, Ordering::Relaxed);
        start != libc::MAP_FAILED
    }

    /// Whether it holds `len` bytes, now or after asking for them.
    fn grow_to(&mut self, len: usize) -> bool {
        let held = self.len;
        if held < len && !self.map(len) {
            self.map(held);
        }
        self.len >= len
    }
}

/// Ends the call unless the reserve is full. `bytes` are what the caller is about to ask for.
#[inline]
pub(super) fn require_full(bytes: usize) {
    if !IS_FULL.load(Ordering::Relaxed) && !refill(usize::MAX) {
        Refusal::Bytes(bytes).unwind();
    }
}

/// Ends a call at its start if even its small allocations might fail.
#[inline]
pub fn require_working_memory() {
    if !IS_FULL.load(Ordering::Relaxed) && !refill(LEAST) {
        Refusal::Bytes(LEAST).unwind();
    }
}

/// Whether the reserve is full now, or at least holds `enough`.
#[cold]
fn refill(enough: usize) -> bool {
    let mut reserve = Reserve::lock();
    let wanted = reserve.wanted;
    reserve.grow_to(wanted) || reserve.grow_to(enough.min(wanted))
}

/// Enlarges the reserve while it lives, for code that cannot make its arrays through `large`, such as
/// that of another crate.
#[must_use]
pub struct ExtraReserve(usize);

impl ExtraReserve {
    pub fn for_doubles(count: usize) -> ExtraReserve {
        ExtraReserve::for_items::<f64>(count)
    }

    pub fn for_items<T>(count: usize) -> ExtraReserve {
        let bytes = count.saturating_mul(size_of::<T>()).min(usize::MAX / 4);
        require_full(bytes);
        if bytes < PIECE {
            return ExtraReserve(0);
        }
        let (extra, mut reserve) = (bytes.next_multiple_of(PIECE), Reserve::lock());
        let wanted = reserve.wanted + extra;
        if !reserve.grow_to(wanted) {
            drop(reserve);
            Refusal::Bytes(bytes).unwind();
        }
        reserve.wanted = wanted;
        ExtraReserve(extra)
    }
}

impl Drop for ExtraReserve {
    fn drop(&mut self) {
        if self.0 > 0 {
            let mut reserve = Reserve::lock();
            reserve.wanted -= self.0;
            let wanted = reserve.wanted;
            reserve.shrink_to(wanted);
        }
    }
}

/// The system's allocator, with the reserve to fall back on. It serves this library alone.
pub struct WithReserve;

#[inline]
fn insist(bytes: usize, ask: impl Fn() -> *mut u8) -> *mut u8 {
    let block = ask();
    if block.is_null() {
        return draw_on_reserve(bytes, &ask);
    }
    block
}

#[cold]
fn draw_on_reserve(bytes: usize, ask: &dyn Fn() -> *mut u8) -> *mut u8 {
    let mut reserve = Reserve::lock();
    loop {
        let left = reserve.len.saturating_sub(bytes.next_multiple_of(PIECE));
        reserve.shrink_to(left);
        let block = ask();
        if !block.is_null() || left == 0 {
            return block;
        }
    }
}

// SAFETY: every block is the system allocator's, and nothing here unwinds or allocates otherwise.
unsafe impl GlobalAlloc for WithReserve {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        insist(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        insist(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        insist(size, || unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
