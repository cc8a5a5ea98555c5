//! The published method: its controller, its bounds and its time step.

mod bounds;
mod controller;
mod stepper;

use crate::support::{Axis, Solver};
use ahs::*;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Event {
    t: f64,
    axis: i32,
    kind: i32,
    from: f64,
    to: f64,
    indicator: f64,
    loss: f64,
}

fn event(s: &Solver, index: i64) -> Option<Event> {
    let mut e = Event::default();
    let (from, to, indicator) = (&mut e.from, &mut e.to, &mut e.indicator);
    let (t, axis, kind, loss) = (&mut e.t, &mut e.axis, &mut e.kind, &mut e.loss);
    let status = unsafe { ahs_get_event(s.raw, index, t, axis, kind, from, to, indicator, loss) };
    (status == AHS_OK).then_some(e)
}

fn history(s: &Solver) -> Vec<Event> {
    let kept = s.get("history.first") as i64..s.get("history.count") as i64;
    kept.map(|index| event(s, index).unwrap()).collect()
}

/// A handle for `u` on the given basis, with the exponential stepper.
fn on_basis(controller: &str, scalar: i32, axes: &[Axis]) -> Solver {
    let s = Solver::new(&"x y z"[..2 * axes.len() - 1], "u", scalar);
    s.set_string("controller", controller).unwrap();
    s.set_string("stepper", "exponential").unwrap();
    for (index, &axis) in (0..).zip(axes) {
        s.set_basis(index, axis).unwrap();
    }
    s
}

fn set_all(s: &Solver, options: &[(&str, f64)]) {
    for &(key, value) in options {
        s.set(key, value).unwrap();
    }
}

fn norm(s: &Solver, expression: &str) -> f64 {
    s.integrate(&format!("abs2({expression})")).unwrap()[0].sqrt()
}

const WAVE: &str = "exp(i*(t+1)*x - (x - 2*t)^2/(4*(t+1))) / sqrt(t+1)";

fn example_1() -> Solver {
    let s = on_basis("threshold", AHS_COMPLEX, &[Axis::new(40, 0.0, 1.0)]);
    let factor = "((x - 2*t) + (t+1)^3 + 2*i*(x - t)*(t+1)) / (t+1)";
    s.set("dt", 2e-4).unwrap();
    s.equation(&format!("u_t = u_xx + {WAVE} * {factor}"))
        .unwrap();
    s.initial(0.0, &format!("u = {WAVE}")).unwrap();
    s
}
