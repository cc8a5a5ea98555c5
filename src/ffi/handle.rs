//! Making and ending a handle, and learning what went wrong.

use super::constants::*;
use super::guard::{ahs_solver, contained};
use crate::linalg::require_working_memory;
use std::ffi::c_char;

/// The `AHS_VERSION_NUMBER` of the library that is loaded.
#[unsafe(no_mangle)]
pub extern "C" fn ahs_version() -> i32 {
    AHS_VERSION_NUMBER
}

/// A new handle, to be ended with `ahs_destroy`. NULL if the system has no memory for it.
#[unsafe(no_mangle)]
pub extern "C" fn ahs_create() -> *mut ahs_solver {
    let create = || {
        require_working_memory();
        Box::into_raw(Box::new(ahs_solver::new()))
    };
    contained(create).unwrap_or(std::ptr::null_mut())
}

/// Frees the handle and all it holds. Does nothing if `s` is NULL, or if it is called from one of
/// the handle's own callbacks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_destroy(s: *mut ahs_solver) {
    // SAFETY: `s` came from `ahs_create`, and the claim shows that no call is running on it.
    unsafe {
        if s.as_ref().is_some_and(|handle| handle.claim().is_ok()) {
            contained(|| drop(Box::from_raw(s))).ok();
        }
    }
}

/// Why the most recent failed call on this handle failed, or "" if none has. Never NULL, even if
/// `s` is. The text belongs to the handle and lasts until its next failed call or its end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_last_error(s: *const ahs_solver) -> *const c_char {
    // SAFETY: `s` is NULL or a live handle.
    unsafe { s.as_ref() }.map_or(c"the handle is NULL".as_ptr(), ahs_solver::last_error)
}

/// A few words on what a status means. Never NULL; the text lasts for ever.
#[unsafe(no_mangle)]
pub extern "C" fn ahs_status_text(status: i32) -> *const c_char {
    let text = match status {
        AHS_OK => c"success",
        AHS_ERROR_ARGUMENT => c"invalid argument",
        AHS_ERROR_SEQUENCE => c"call out of order",
        AHS_ERROR_TEXT => c"error in a text",
        AHS_ERROR_KEY => c"wrong key",
        AHS_ERROR_LENGTH => c"wrong array length",
        AHS_ERROR_CALLBACK => c"a callback failed",
        AHS_ERROR_CANCELLED => c"cancelled by the monitor",
        AHS_ERROR_ORDER_LIMIT => c"order limit reached",
        AHS_ERROR_MEMORY_LIMIT => c"memory limit reached",
        AHS_ERROR_NO_DECAY => c"data does not decay",
        AHS_ERROR_NOT_FOUND => c"data not found",
        AHS_ERROR_DIVERGED => c"the solution diverged",
        AHS_ERROR_STEP_LIMIT => c"step limit reached",
        AHS_ERROR_ACCURACY => c"accuracy not reached",
        AHS_ERROR_FILE => c"file error",
        AHS_ERROR_CHECKPOINT => c"invalid checkpoint",
        AHS_ERROR_BUSY => c"the handle is in use",
        AHS_ERROR_INTERNAL => c"internal error",
        _ => c"unknown status",
    };
    text.as_ptr()
}
