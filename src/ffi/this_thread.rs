//! What the boundary notes about the running thread.
//!
//! A callback that is a task or a fiber may return on another thread. So values cross a callback on
//! the stack, and are put back here after it. These functions must stay out of line: within one
//! function, the compiler works out the address of a thread-local only once.

use super::float_mode::FloatMode;
use std::cell::Cell;

thread_local! {
    /// The host's mode while this thread runs our code, and `None` while it runs the host's.
    static HOST_MODE: Cell<Option<FloatMode>> = const { Cell::new(None) };
    static ARGUMENT_COUNT: Cell<i32> = const { Cell::new(0) };
}

#[inline(never)]
pub(super) fn replace_host_mode(mode: Option<FloatMode>) -> Option<FloatMode> {
    HOST_MODE.replace(mode)
}

#[inline(never)]
pub(super) fn runs_our_code() -> bool {
    HOST_MODE.get().is_some()
}

#[inline(never)]
pub(super) fn replace_argument_count(count: i32) -> i32 {
    ARGUMENT_COUNT.replace(count)
}

#[inline(never)]
pub(super) fn argument_count() -> i32 {
    ARGUMENT_COUNT.get()
}
