//! Saving and loading the whole state of a handle.

use super::arguments::{input, length, output, path as file_path, store};
use super::guard::{ahs_solver, guard};
use std::ffi::{c_char, c_void};

/// Writes a checkpoint: texts, parameters, options, the solution and all that steers the run. The
/// file is replaced in one move once the new one is on disk, so a failure leaves the old one whole.
/// Links are followed, and a read-only file is refused. Each rank needs a path of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_save(s: *mut ahs_solver, path: *const c_char) -> i32 {
    unsafe { guard(s, |solver| solver.save_file(file_path(path)?)) }
}

/// Replaces all that the handle holds by a checkpoint; the handle may be new. With the same library
/// on the same kind of processor, the run goes on bit for bit as if it had only paused.
///
/// Callbacks are not saved. The handle keeps its monitor, its reduction and what was bound to each
/// name. Bind the others after the load; a call that needs a missing one names it.
///
/// Ranks that saved different members each load their own file. Their next call together gives
/// `AHS_ERROR_CHECKPOINT` if two loaded the same one, or if the parts are not of one run and time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_load(s: *mut ahs_solver, path: *const c_char) -> i32 {
    unsafe { guard(s, |solver| solver.load_file(file_path(path)?)) }
}

/// As `ahs_save`, into `buffer_len` bytes of memory. `needed`, which may be NULL, receives the
/// checkpoint's length in bytes, also when the buffer is too short. To ask only for that, pass a
/// NULL `buffer` and a `buffer_len` of 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_save_buffer(
    s: *mut ahs_solver,
    buffer: *mut c_void,
    buffer_len: i64,
    needed: *mut i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let bytes = solver.save()?;
            store(needed, bytes.len() as i64);
            let only_asking = buffer.is_null() && buffer_len == 0 && !needed.is_null();
            if !only_asking {
                output("buffer", buffer.cast::<u8>(), buffer_len, bytes.len())?
                    .copy_from_slice(&bytes);
            }
            Ok(())
        })
    }
}

/// As `ahs_load`, from `buffer_len` bytes of memory. Bytes after the checkpoint's end are ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_load_buffer(
    s: *mut ahs_solver,
    buffer: *const c_void,
    buffer_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            solver.load(input(
                "buffer",
                buffer.cast::<u8>(),
                length("buffer", buffer_len)?,
            )?)
        })
    }
}
