//! What both targets do with a handle.

use ahs::*;
use std::ffi::{CStr, c_void};
use std::ptr::null_mut;

/// The guard turns a panic into a status; this turns it back into a finding.
pub unsafe fn check(s: *mut ahs_solver, status: i32) -> bool {
    assert_ne!(status, AHS_ERROR_INTERNAL, "{:?}", unsafe {
        CStr::from_ptr(ahs_last_error(s))
    });
    status == AHS_OK
}

/// Writes `count` doubles, which fits a real and a complex solver alike.
unsafe extern "C" fn ones(
    _: f64,
    count: i64,
    _: *const f64,
    _: *const f64,
    out: *mut f64,
    _: *mut c_void,
) -> i32 {
    unsafe { std::slice::from_raw_parts_mut(out, count as usize) }.fill(1.0);
    0
}

/// Binds a function, and keeps each input to milliseconds of work.
pub unsafe fn prepare(s: *mut ahs_solver) {
    unsafe {
        check(
            s,
            ahs_bind_function(s, c"drag".as_ptr(), Some(ones), null_mut(), AHS_STEADY),
        );
        for (key, value) in [
            (c"max_steps", 2.0),
            (c"max_memory", 1e6),
            (c"order.max", 60.0),
            (c"threads", 1.0),
        ] {
            check(s, ahs_set_real(s, key.as_ptr(), value));
        }
    }
}
