//! A safe handle for the tests. Calls that a test may expect to fail give an `Outcome`.

#![allow(dead_code)]

mod callbacks;
mod tables;

pub use tables::evenly;

use ahs::*;
use std::any::Any;
use std::cell::RefCell;
use std::ffi::{CStr, CString};
use std::ptr::null_mut;

#[derive(Debug, PartialEq)]
pub struct Failure {
    pub status: i32,
    pub message: String,
}

pub type Outcome<T = ()> = Result<T, Failure>;

/// Asserts the status of a failure, and that its message holds `words`.
#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(outcome: Outcome<T>, status: i32, words: &str) {
    let failure = outcome.expect_err("the call should fail");
    assert!(
        failure.status == status && failure.message.contains(words),
        "{failure:?}"
    );
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, slack: f64) {
    assert!(
        (found - expected).abs() <= slack,
        "{found:e} is not within {slack:e} of {expected:e}"
    );
}

pub fn c(text: &str) -> CString {
    CString::new(text).unwrap()
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Axis {
    pub order: i64,
    pub center: f64,
    pub scale: f64,
    pub wavenumber: f64,
    pub chirp: f64,
}

impl Axis {
    pub fn new(order: i64, center: f64, scale: f64) -> Self {
        Axis {
            order,
            center,
            scale,
            ..Axis::default()
        }
    }
}

pub struct Solver {
    pub raw: *mut ahs_solver,
    closures: RefCell<Vec<Box<dyn Any>>>,
}

impl Drop for Solver {
    fn drop(&mut self) {
        unsafe { ahs_destroy(self.raw) }
    }
}

impl Solver {
    pub fn blank() -> Self {
        Solver {
            raw: ahs_create(),
            closures: RefCell::default(),
        }
    }

    pub fn new(coordinates: &str, unknowns: &str, scalar: i32) -> Self {
        let solver = Solver::blank();
        solver.declare(coordinates, unknowns, scalar).unwrap();
        solver
    }

    /// A problem in the unknown `u`, starting at time 0.
    pub fn problem(coordinates: &str, scalar: i32, equation: &str, initial: &str) -> Self {
        let solver = Solver::new(coordinates, "u", scalar);
        solver.equation(equation).unwrap();
        solver.initial(0.0, initial).unwrap();
        solver
    }

    pub fn check(&self, status: i32) -> Outcome {
        if status == AHS_OK {
            return Ok(());
        }
        let message = unsafe { CStr::from_ptr(ahs_last_error(self.raw)) };
        Err(Failure {
            status,
            message: message.to_string_lossy().into_owned(),
        })
    }

    pub fn declare(&self, coordinates: &str, unknowns: &str, scalar: i32) -> Outcome {
        self.check(unsafe {
            ahs_declare(
                self.raw,
                c(coordinates).as_ptr(),
                c(unknowns).as_ptr(),
                scalar,
            )
        })
    }

    pub fn parameter(&self, name: &str, value: f64) -> Outcome {
        self.check(unsafe { ahs_set_parameter(self.raw, c(name).as_ptr(), value, 0.0) })
    }

    pub fn equation(&self, text: &str) -> Outcome {
        self.check(unsafe { ahs_set_equation(self.raw, c(text).as_ptr()) })
    }

    pub fn background(&self, text: &str) -> Outcome {
        self.check(unsafe { ahs_set_background(self.raw, c(text).as_ptr()) })
    }

    pub fn initial(&self, t0: f64, text: &str) -> Outcome {
        self.check(unsafe { ahs_set_initial(self.raw, t0, c(text).as_ptr()) })
    }

    pub fn stop(&self, t: f64) -> Outcome {
        self.check(unsafe { ahs_add_stop(self.raw, t) })
    }

    pub fn set(&self, key: &str, value: f64) -> Outcome {
        self.check(unsafe { ahs_set_real(self.raw, c(key).as_ptr(), value) })
    }

    pub fn set_string(&self, key: &str, value: &str) -> Outcome {
        self.check(unsafe { ahs_set_string(self.raw, c(key).as_ptr(), c(value).as_ptr()) })
    }

    pub fn try_get(&self, key: &str) -> Outcome<f64> {
        let mut value = f64::NAN;
        self.check(unsafe { ahs_get_real(self.raw, c(key).as_ptr(), &mut value) })?;
        Ok(value)
    }

    #[track_caller]
    pub fn get(&self, key: &str) -> f64 {
        self.try_get(key).unwrap()
    }

    pub fn get_string(&self, key: &str) -> Outcome<String> {
        let mut word = [0; 32];
        self.check(unsafe { ahs_get_string(self.raw, c(key).as_ptr(), word.as_mut_ptr(), 32) })?;
        Ok(unsafe { CStr::from_ptr(word.as_ptr()) }
            .to_string_lossy()
            .into_owned())
    }

    pub fn advance(&self, t: f64) -> Outcome {
        self.check(unsafe { ahs_advance(self.raw, t) })
    }

    pub fn step(&self, dt: f64) -> Outcome {
        self.check(unsafe { ahs_step(self.raw, dt) })
    }

    pub fn adapt(&self) -> Outcome<bool> {
        let mut changed = 0;
        self.check(unsafe { ahs_adapt(self.raw, &mut changed) })?;
        Ok(changed == 1)
    }

    #[track_caller]
    pub fn basis(&self, axis: i32) -> Axis {
        let mut found = Axis::default();
        let Axis {
            order,
            center,
            scale,
            wavenumber,
            chirp,
        } = &mut found;
        self.check(unsafe {
            ahs_get_basis(self.raw, axis, order, center, scale, wavenumber, chirp)
        })
        .unwrap();
        found
    }

    pub fn set_basis(&self, axis: i32, to: Axis) -> Outcome {
        self.check(unsafe {
            ahs_set_basis(
                self.raw,
                axis,
                to.order,
                to.center,
                to.scale,
                to.wavenumber,
                to.chirp,
            )
        })
    }

    /// Doubles in one number.
    pub fn parts(&self) -> usize {
        1 + self.get("scalar") as usize
    }

    /// Runs `call` on an array of `len` doubles, and gives those that it wrote.
    pub fn filled(&self, len: usize, call: impl FnOnce(*mut f64, i64) -> i32) -> Outcome<Vec<f64>> {
        const UNWRITTEN: f64 = -1.2345e-300;
        let mut out = vec![UNWRITTEN; len];
        self.check(call(out.as_mut_ptr(), len as i64))?;
        out.retain(|&value| value != UNWRITTEN);
        Ok(out)
    }

    fn per_point(&self) -> usize {
        self.parts() * self.get("members") as usize
    }

    pub fn evaluate(&self, text: &str, points: &[f64]) -> Outcome<Vec<f64>> {
        let count = points.len() / self.get("dimension") as usize;
        self.filled(count * self.per_point(), |out, len| unsafe {
            ahs_evaluate(
                self.raw,
                c(text).as_ptr(),
                count as i64,
                points.as_ptr(),
                out,
                len,
            )
        })
    }

    pub fn evaluate_grid(&self, text: &str, axes: &[&[f64]]) -> Outcome<Vec<f64>> {
        let counts: Vec<i64> = axes.iter().map(|axis| axis.len() as i64).collect();
        self.filled(
            counts.iter().product::<i64>() as usize * self.per_point(),
            |out, len| unsafe {
                ahs_evaluate_grid(
                    self.raw,
                    c(text).as_ptr(),
                    counts.as_ptr(),
                    axes.concat().as_ptr(),
                    out,
                    len,
                )
            },
        )
    }

    pub fn integrate(&self, text: &str) -> Outcome<Vec<f64>> {
        self.filled(self.per_point(), |out, len| unsafe {
            ahs_integrate(self.raw, c(text).as_ptr(), out, len)
        })
    }

    /// The relative L2 error of `u` by `ahs_integrate`; `exact` is an expression.
    #[track_caller]
    pub fn error_against(&self, exact: &str) -> f64 {
        let square = |text: String| self.integrate(&text).unwrap().iter().sum::<f64>();
        (square(format!("abs2(u - ({exact}))")) / square("abs2(u)".into())).sqrt()
    }

    pub fn projection_error(&self, text: &str) -> Outcome<f64> {
        let mut error = f64::NAN;
        self.check(unsafe { ahs_projection_error(self.raw, c(text).as_ptr(), &mut error) })?;
        Ok(error)
    }

    /// The nodes and the weights.
    pub fn nodes(&self, axis: i32) -> (Vec<f64>, Vec<f64>) {
        let count = self.basis(axis).order as usize + 1;
        let nodes = self.filled(count, |out, len| unsafe {
            ahs_get_nodes(self.raw, axis, out, null_mut(), len)
        });
        let weights = self.filled(count, |out, len| unsafe {
            ahs_get_nodes(self.raw, axis, null_mut(), out, len)
        });
        (nodes.unwrap(), weights.unwrap())
    }

    pub fn state_len(&self) -> usize {
        self.get("size") as usize * self.parts()
    }

    #[track_caller]
    pub fn state(&self, form: i32) -> Vec<f64> {
        self.filled(self.state_len(), |out, len| unsafe {
            ahs_get_state(self.raw, form, out, len)
        })
        .unwrap()
    }

    pub fn set_state(&self, t: f64, form: i32, input: &[f64]) -> Outcome {
        self.check(unsafe { ahs_set_state(self.raw, t, form, input.as_ptr(), input.len() as i64) })
    }

    pub fn rhs(&self, t: f64, form: i32, input: &[f64]) -> Outcome<Vec<f64>> {
        self.filled(input.len(), |out, len| unsafe {
            ahs_apply_rhs(self.raw, t, form, input.as_ptr(), len, out, len)
        })
    }

    pub fn matrix(&self, t: f64) -> Outcome<Vec<f64>> {
        self.filled(
            self.state_len() * self.get("size") as usize,
            |out, len| unsafe { ahs_get_matrix(self.raw, t, out, len) },
        )
    }

    /// Carries `states` whole states.
    pub fn carry(&self, form: i32, input: &[f64], states: usize) -> Outcome<Vec<f64>> {
        self.filled(states * self.state_len(), |out, len| unsafe {
            ahs_carry(self.raw, form, input.as_ptr(), input.len() as i64, out, len)
        })
    }

    pub fn save(&self) -> Vec<u8> {
        let mut len = 0;
        self.check(unsafe { ahs_save_buffer(self.raw, null_mut(), 0, &mut len) })
            .unwrap();
        let mut bytes = vec![0_u8; len as usize];
        self.check(unsafe {
            ahs_save_buffer(self.raw, bytes.as_mut_ptr().cast(), len, null_mut())
        })
        .unwrap();
        bytes
    }

    pub fn load(&self, bytes: &[u8]) -> Outcome {
        self.check(unsafe { ahs_load_buffer(self.raw, bytes.as_ptr().cast(), bytes.len() as i64) })
    }
}

/// A slower algorithm fails this without a clock. `cargo test -- --show-output` shows what is used,
/// and a cap should be within 30% of that.
#[track_caller]
pub fn assert_frugal(work: f64, cap: f64) {
    let place = std::panic::Location::caller();
    println!("{place}: work {work} of {cap}");
    assert!(work <= cap);
}
