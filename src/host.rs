//! The host's callbacks as the numerics see them. `ffi` wraps the C function pointers in these.

use crate::error::{Error, Result, Status};
use crate::field::Basis;
use std::rc::Rc;

/// One batch for a bound function, laid out as `ahs_function` receives it.
pub struct Batch<'a> {
    pub t: f64,
    pub count: usize,
    pub points: &'a [f64],
    pub args: &'a [f64],
    /// The points are a guess of ours, perhaps absurdly far out, so an overflow must not trap.
    pub probing: bool,
}

pub type HostFunction = Rc<dyn Fn(&Batch<'_>, &mut [f64]) -> i32>;

/// Takes the time, the basis and one unknown's coefficients in the host's layout.
pub type HostOperator = Rc<dyn Fn(f64, &Basis, &[f64], &mut [f64]) -> i32>;

/// Takes the time reached, the step just taken and the error estimate.
pub type HostMonitor = Rc<dyn Fn(f64, f64, f64) -> i32>;

/// What a table returns if a text hands it the wrong number of arguments.
pub const WRONG_ARGUMENTS: i32 = i32::MIN + 1;

/// Turns what the callback `name` returned at time `t` into a result.
pub fn check_return(code: i32, name: &str, t: f64) -> Result<()> {
    let error = |what: String| Error::new(Status::Callback, format!("'{name}' {what} at t = {t}"));
    match code {
        0 => Ok(()),
        1 => Err(error("asked for a smaller step".into()).retryable()),
        WRONG_ARGUMENTS => Err(error(
            "is a table, which takes no arguments or one for each coordinate, but got others"
                .into(),
        )),
        _ => Err(error(format!("returned {code}"))),
    }
}
