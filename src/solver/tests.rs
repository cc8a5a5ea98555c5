//! Runs that would fill their steps with subnormal numbers, if nothing kept those out.

use super::{Solver, Value};
use crate::linalg::subnormals::were_met;
use std::cell::RefCell;
use std::rc::Rc;

/// For each step, whether it computed with a subnormal.
fn steps(options: &[(&str, Value<'_>)], (equation, initial): (&str, &str), end: f64) -> Vec<bool> {
    let (mut solver, log) = (Box::<Solver>::default(), Rc::new(RefCell::new(Vec::new())));
    solver.declare("x", "u", false).unwrap();
    for &(key, value) in options {
        solver.set(key, value).unwrap();
    }
    solver.set_equation(equation).unwrap();
    solver.set_initial(0.0, initial).unwrap();
    let written = Rc::clone(&log);
    solver.set_monitor(Some(Rc::new(move |_, _, _| {
        written.borrow_mut().push(were_met());
        0
    })));
    were_met();
    solver.advance(end).unwrap();
    log.take()
}

/// A value may pass through the subnormals on its way down, but none stays there.
fn assert_clean_at_last(steps: &[bool]) {
    let last = &steps[3 * steps.len() / 4..];
    let count = last.iter().filter(|&&met| met).count();
    assert!(last.len() > 100 && count == 0, "{count} of {}", last.len());
}

#[test]
fn modes_that_decay_for_ever_do_not_stay_subnormal() {
    let fixed = [
        ("controller", Value::Text("off")),
        ("stepper", Value::Text("explicit")),
    ];
    let relaxing = ("u_t = u_xx + dx(x*u)", "u = (1 + x + x^5)*exp(-x^2/2)");
    assert_clean_at_last(&steps(&fixed, relaxing, 1500.0));

    let periodic = [
        ("period", Value::Real(std::f64::consts::TAU)),
        ("stepper", Value::Text("multistep")),
        ("dt", Value::Real(0.5)),
    ];
    assert_clean_at_last(&steps(&periodic, ("u_t = u_xx", "u = 1 + sin(x)"), 1500.0));
}

#[test]
fn a_solution_that_underflows_leaves_no_subnormals_behind() {
    for stepper in ["explicit", "splitting", "multistep"] {
        let options = [("stepper", Value::Text(stepper)), ("dt", Value::Real(0.01))];
        let fading = ("u_t = -10*u", "u = 1e-270*exp(-x^2)");
        assert_clean_at_last(&steps(&options, fading, 20.0));
    }
}
