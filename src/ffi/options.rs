//! Options, counters and estimates, by key.

use super::arguments::{output, place, string};
use super::guard::{ahs_solver, guard};
use super::{AHS_KEY_ACCESS, AHS_KEY_DEFAULT, AHS_KEY_MEANING, AHS_KEY_NAME, AHS_KEY_TYPE};
use crate::linalg::subnormals::normal_or_zero;
use crate::solver::{KEYS, Value};
use std::ffi::c_char;

/// Sets an option, at any time. `ahs_describe_key` lists the keys. One that applies per axis takes
/// an optional suffix: "move.max" sets all axes, "move.max.y" one. An int key takes a whole number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_real(s: *mut ahs_solver, key: *const c_char, value: f64) -> i32 {
    unsafe {
        guard(s, |solver| {
            solver.set(&string("key", key)?, Value::Real(normal_or_zero(value)))
        })
    }
}

/// Sets an int option, or a real one to a whole number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_int(s: *mut ahs_solver, key: *const c_char, value: i64) -> i32 {
    unsafe {
        guard(s, |solver| {
            solver.set(&string("key", key)?, Value::Int(value))
        })
    }
}

/// Sets a string option, such as "controller" to "threshold".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_string(
    s: *mut ahs_solver,
    key: *const c_char,
    value: *const c_char,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            solver.set(&string("key", key)?, Value::Text(&string("value", value)?))
        })
    }
}

/// Reads a real or int key. Without its suffix, an option per axis must be the same on all axes,
/// while an indicator or an error gives the largest over the axes or unknowns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_real(
    s: *mut ahs_solver,
    key: *const c_char,
    value: *mut f64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            place("value", value)?.write(solver.get_real(&string("key", key)?)?);
            Ok(())
        })
    }
}

/// Reads an int key, or a real one whose value is a whole number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_int(
    s: *mut ahs_solver,
    key: *const c_char,
    value: *mut i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            place("value", value)?.write(solver.get_int(&string("key", key)?)?);
            Ok(())
        })
    }
}

/// Reads a string key into `out`, which has room for `out_len` bytes, the closing zero included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_string(
    s: *mut ahs_solver,
    key: *const c_char,
    out: *mut c_char,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let word = [solver.get_string(&string("key", key)?)?.as_bytes(), &[0]].concat();
            output("out", out.cast::<u8>(), out_len, word.len())?.copy_from_slice(&word);
            Ok(())
        })
    }
}

/// Describes key number `index`, counted from 0; `what` is one of `AHS_KEY_*`. Gives NULL past the
/// last key or for an unknown `what`. The text lasts for ever.
#[unsafe(no_mangle)]
pub extern "C" fn ahs_describe_key(index: i32, what: i32) -> *const c_char {
    let key = usize::try_from(index)
        .ok()
        .and_then(|index| KEYS.get(index));
    let text = match (key, what) {
        (Some(key), AHS_KEY_NAME) => key.name,
        (Some(key), AHS_KEY_TYPE) => key.type_name(),
        (Some(key), AHS_KEY_ACCESS) => key.access(),
        (Some(key), AHS_KEY_DEFAULT) => key.default,
        (Some(key), AHS_KEY_MEANING) => key.meaning,
        _ => return std::ptr::null(),
    };
    text.as_ptr()
}
