//! Closures as callbacks.

use super::{Axis, Outcome, Solver, c};
use ahs::*;
use std::ffi::c_void;
use std::slice;

type Function = Box<dyn FnMut(f64, &[f64], &[f64], &mut [f64]) -> i32>;
type Operator = Box<dyn FnMut(f64, &[Axis], &[f64], &mut [f64]) -> i32>;
type Monitor = Box<dyn FnMut(f64, f64, f64) -> i32>;
type Reduction = Box<dyn FnMut(i32, &mut [f64]) -> i32>;

impl Solver {
    /// Keeps `value` as long as the handle, and gives its address.
    fn keep<T: 'static>(&self, value: T) -> *mut c_void {
        let mut closures = self.closures.borrow_mut();
        closures.push(Box::new(value));
        let kept = closures
            .last_mut()
            .and_then(|kept| kept.downcast_mut::<T>());
        std::ptr::from_mut(kept.unwrap()).cast()
    }

    /// `f` takes the time, the points, the arguments and the output. A handle that is not yet
    /// declared is taken to be real, with one coordinate.
    pub fn bind(
        &self,
        name: &str,
        flags: i32,
        f: impl FnMut(f64, &[f64], &[f64], &mut [f64]) -> i32 + 'static,
    ) -> Outcome {
        unsafe extern "C" fn call(
            t: f64,
            count: i64,
            points: *const f64,
            args: *const f64,
            out: *mut f64,
            user: *mut c_void,
        ) -> i32 {
            unsafe {
                let (dimension, parts, f) = &mut *user.cast::<(usize, usize, Function)>();
                let (count, blocks) = (count as usize, ahs_argument_count() as usize);
                let args = if args.is_null() {
                    &[]
                } else {
                    slice::from_raw_parts(args, count * *parts * blocks)
                };
                f(
                    t,
                    slice::from_raw_parts(points, count * *dimension),
                    args,
                    slice::from_raw_parts_mut(out, count * *parts),
                )
            }
        }
        let sizes = self
            .try_get("dimension")
            .map_or((1, 1), |dimension| (dimension as usize, self.parts()));
        let user = self.keep::<(usize, usize, Function)>((sizes.0, sizes.1, Box::new(f)));
        self.check(unsafe {
            ahs_bind_function(self.raw, c(name).as_ptr(), Some(call), user, flags)
        })
    }

    /// `f` takes the time, the basis, the input and the output.
    pub fn bind_operator(
        &self,
        name: &str,
        flags: i32,
        f: impl FnMut(f64, &[Axis], &[f64], &mut [f64]) -> i32 + 'static,
    ) -> Outcome {
        unsafe extern "C" fn call(
            t: f64,
            dimension: i32,
            orders: *const i64,
            frames: *const f64,
            len: i64,
            input: *const f64,
            out: *mut f64,
            user: *mut c_void,
        ) -> i32 {
            unsafe {
                let axis = |index| {
                    let [center, scale, wavenumber, chirp] = *frames.cast::<[f64; 4]>().add(index);
                    Axis {
                        order: *orders.add(index),
                        center,
                        scale,
                        wavenumber,
                        chirp,
                    }
                };
                let (basis, len): (Vec<_>, _) =
                    ((0..dimension as usize).map(axis).collect(), len as usize);
                (*user.cast::<Operator>())(
                    t,
                    &basis,
                    slice::from_raw_parts(input, len),
                    slice::from_raw_parts_mut(out, len),
                )
            }
        }
        let user = self.keep::<Operator>(Box::new(f));
        self.check(unsafe {
            ahs_bind_operator(self.raw, c(name).as_ptr(), Some(call), user, flags)
        })
    }

    /// `f` takes the time, the step and the estimate.
    pub fn monitor(&self, f: impl FnMut(f64, f64, f64) -> i32 + 'static) {
        unsafe extern "C" fn call(t: f64, dt: f64, estimate: f64, user: *mut c_void) -> i32 {
            unsafe { (*user.cast::<Monitor>())(t, dt, estimate) }
        }
        let user = self.keep::<Monitor>(Box::new(f));
        self.check(unsafe { ahs_set_monitor(self.raw, Some(call), user) })
            .unwrap();
    }

    pub fn reduction(&self, f: impl FnMut(i32, &mut [f64]) -> i32 + 'static) {
        unsafe extern "C" fn call(
            operation: i32,
            count: i64,
            values: *mut f64,
            user: *mut c_void,
        ) -> i32 {
            unsafe {
                (*user.cast::<Reduction>())(
                    operation,
                    slice::from_raw_parts_mut(values, count as usize),
                )
            }
        }
        let user = self.keep::<Reduction>(Box::new(f));
        self.check(unsafe { ahs_set_reduction(self.raw, Some(call), user) })
            .unwrap();
    }
}
