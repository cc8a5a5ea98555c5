//! The one guard that every export runs behind.

use super::float_mode::FloatMode;
use super::this_thread::{replace_host_mode, runs_our_code};
use super::{AHS_ERROR_ARGUMENT, AHS_OK};
use crate::error::{Error, Result, Status};
use crate::linalg::{Pool, require_working_memory};
use crate::refusal::Refusal;
use crate::solver::Solver;
use std::cell::UnsafeCell;
use std::ffi::{CString, c_char};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// One problem and its solution, made by `ahs_create`.
///
/// These conventions hold for every call.
///
/// - A call returns `AHS_OK` or an `AHS_ERROR_*` status. A failed call says why in
///   `ahs_last_error`, and leaves the handle as it was, or at the last accepted step. The library
///   never prints, exits or unwinds into the host.
/// - If the system refuses memory, a call gives `AHS_ERROR_MEMORY_LIMIT`, and may be made again.
/// - Strings are UTF-8 and end in a zero byte. Strings and arrays are copied, never kept.
/// - Lengths count doubles. An output may be longer than needed; an input must fit exactly. A
///   pointer may be NULL only where that is said. Any other must be valid for its length.
/// - Axes count from 0. The first index runs fastest. Complex numbers are interleaved pairs.
/// - A state holds `size` numbers, real or complex: axis 0 runs fastest, then the other axes, then
///   the member of an array such as `f[100]`, then the unknown.
/// - Handles are independent. Each may be used from any thread, but from one at a time.
/// - Callbacks run on the caller's thread and must return normally, though a task or fiber may
///   return on another thread. They may use other handles. On their own handle only
///   `ahs_last_error` works; other calls give `AHS_ERROR_BUSY`.
/// - A thread with a stack of 128 KB can make any call. That leaves 16 KB for a callback.
/// - The host's floating-point traps, rounding, flush-to-zero mode and flags are set aside during a
///   call and restored after it. Callbacks run in the host's mode.
pub struct ahs_solver {
    busy: AtomicBool,
    message: Mutex<CString>,
    solver: UnsafeCell<Solver>,
}

impl ahs_solver {
    pub(super) fn new() -> Self {
        ahs_solver {
            busy: AtomicBool::new(false),
            message: Mutex::default(),
            solver: UnsafeCell::default(),
        }
    }

    /// Takes the handle for one call, or gives the status that refuses it.
    pub(super) fn claim(&self) -> std::result::Result<(), i32> {
        if self.busy.swap(true, Ordering::Acquire) {
            let why = "the handle is in use: this call came from one of its callbacks or from a second thread";
            return Err(self.report(Error::new(Status::Busy, why)));
        }
        Ok(())
    }

    pub(super) fn last_error(&self) -> *const c_char {
        self.message().as_ptr()
    }

    fn message(&self) -> MutexGuard<'_, CString> {
        self.message.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[cold]
    fn report(&self, error: Error) -> i32 {
        *self.message() = CString::new(error.message.replace('\0', "\\0")).unwrap_or_default();
        error.status as i32
    }
}

/// Runs `call` on the solver behind `s`, which is NULL or a live handle.
pub(super) unsafe fn guard(
    s: *mut ahs_solver,
    call: impl FnOnce(&mut Solver) -> Result<()>,
) -> i32 {
    // SAFETY: the caller's promise.
    unsafe { enter(s, with_working_memory(call)) }
}

fn with_working_memory(
    call: impl FnOnce(&mut Solver) -> Result<()>,
) -> impl FnOnce(&mut Solver) -> Result<()> {
    |solver| {
        require_working_memory();
        call(solver)
    }
}

unsafe fn enter(s: *mut ahs_solver, call: impl FnOnce(&mut Solver) -> Result<()>) -> i32 {
    // SAFETY: the caller's promise. The reference is shared, so that a re-entering call is sound.
    let Some(handle) = (unsafe { s.as_ref() }) else {
        return AHS_ERROR_ARGUMENT;
    };
    if let Err(status) = handle.claim() {
        return status;
    }
    // SAFETY: the claim excludes every other reference to the solver.
    let solver = unsafe { &mut *handle.solver.get() };
    let status = match contained(|| call(solver)) {
        Ok(Ok(())) => AHS_OK,
        Ok(Err(error)) => handle.report(error),
        Err(unwound) => {
            handle.report(contained(|| solver.recover(unwound)).unwrap_or_else(|again| again))
        }
    };
    handle.busy.store(false, Ordering::Release);
    status
}

/// `guard` for a call that all ranks make together: if it fails on one, it fails on all.
pub(super) unsafe fn collective(
    s: *mut ahs_solver,
    call: impl FnOnce(&mut Solver) -> Result<()>,
) -> i32 {
    // SAFETY: the caller's promise.
    unsafe {
        collective_start(s, |solver| {
            solver.check_loaded_parts()?;
            call(solver)
        })
    }
}

/// `collective` for a call that starts a new run, and so does not mind what was loaded.
pub(super) unsafe fn collective_start(
    s: *mut ahs_solver,
    call: impl FnOnce(&mut Solver) -> Result<()>,
) -> i32 {
    // SAFETY: the caller's promise.
    unsafe { enter(s, |solver| solver.collectively(with_working_memory(call))) }
}

/// Runs `work` in our floating-point mode, and turns a panic or a refusal of memory into an error.
pub(super) fn contained<T>(work: impl FnOnce() -> T) -> Result<T> {
    silence_our_panics();
    let host = FloatMode::current();
    let outer = replace_host_mode(Some(host));
    FloatMode::OURS.apply();
    let result = panic::catch_unwind(AssertUnwindSafe(|| out_of_line(work)));
    host.apply();
    replace_host_mode(outer);
    result.map_err(|payload| {
        if let Some(refusal) = payload.downcast_ref::<Refusal>() {
            return refusal.error();
        }
        let owned = payload.downcast_ref::<String>().map(String::as_str);
        let what = owned
            .or(payload.downcast_ref::<&str>().copied())
            .unwrap_or("a panic");
        Error::new(
            Status::Internal,
            format!("internal error, please report it: {what}"),
        )
    })
}

/// Runs a callback in the host's floating-point mode, with traps masked if we are `probing`.
pub(super) fn in_host(probing: bool, callback: impl FnOnce() -> i32) -> i32 {
    let host = replace_host_mode(None).expect("callbacks run inside the guard");
    if probing { host.without_traps() } else { host }.apply();
    let code = out_of_line(callback);
    FloatMode::OURS.apply();
    replace_host_mode(Some(host));
    code
}

/// The compiler knows nothing of modes; a real call keeps arithmetic on its side of the switch.
#[inline(never)]
fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Wraps the process's panic hook, which goes on hearing of every panic but ours.
fn silence_our_panics() {
    static WRAPPED: Once = Once::new();
    // The hook cannot be changed during a panic, as when a Rust host's destructor calls us.
    if WRAPPED.is_completed() || std::thread::panicking() {
        return;
    }
    WRAPPED.call_once(|| {
        let hosts = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !runs_our_code() && !Pool::owns_this_thread() {
                hosts(info);
            }
        }));
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ffi::{AHS_ERROR_INTERNAL, ahs_create, ahs_destroy, ahs_last_error};
    use std::ffi::CStr;
    use std::hint::black_box;

    #[test]
    fn a_panic_becomes_a_status_and_frees_the_handle_for_the_next_call() {
        let s = ahs_create();
        unsafe {
            assert_eq!(guard(s, |_| panic!("on purpose")), AHS_ERROR_INTERNAL);
            assert!(
                CStr::from_ptr(ahs_last_error(s))
                    .to_string_lossy()
                    .contains("on purpose")
            );
            assert_eq!(guard(s, |_| Ok(())), AHS_OK);
            ahs_destroy(s);
        }
    }

    /// The hook belongs to the process, so the test runs again in one of its own.
    #[test]
    fn the_hosts_hook_hears_of_the_hosts_panics_alone() {
        const IN_CHILD: &str = "AHS_TEST_HOOK";
        if std::env::var_os(IN_CHILD).is_none() {
            let child = std::process::Command::new(std::env::current_exe().unwrap())
                .args(["the_hosts_hook_hears", "--nocapture"])
                .env(IN_CHILD, "1")
                .output()
                .unwrap();
            let said = String::from_utf8_lossy(&child.stderr);
            assert_eq!(said, "heard: in a callback\nheard: outside\n");
            return assert!(child.status.success());
        }
        panic::set_hook(Box::new(|info| {
            eprintln!("heard: {}", info.payload().downcast_ref::<&str>().unwrap());
        }));
        let callback = || panic::catch_unwind(|| panic!("in a callback")).map_or(1, |()| 0);
        let after_a_callback = contained(|| {
            in_host(false, callback);
            panic!("ours")
        });
        let on_both_threads = contained(|| {
            let pool = crate::linalg::Pool::new(2).unwrap();
            pool.share(&mut [(); 2], 0..2, |(), _| panic!("ours"));
        });
        assert!(after_a_callback.is_err() && on_both_threads.is_err());
        assert!(panic::catch_unwind(|| panic!("outside")).is_err());
    }

    #[test]
    fn our_code_does_not_flush_subnormals() {
        let flushes = || black_box(black_box(f64::MIN_POSITIVE) / 2.0).to_bits() == 0;
        let seen = contained(|| (flushes(), in_host(false, || 0), flushes()));
        assert_eq!(seen.unwrap(), (false, 0, false));
    }
}
