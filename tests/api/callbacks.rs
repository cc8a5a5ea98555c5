//! Callbacks that fail, cancel or call back in.

use crate::support::assert_frugal;
use crate::support::*;
use ahs::*;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// Solves `u_t = u_xx + f`, with `f` such that `u = EXACT`; `spoil` may change each call's outcome.
fn driven(stepper: &str, mut spoil: impl FnMut(f64, &mut [f64]) -> i32 + 'static) -> Solver {
    let s = Solver::new("x", "u", AHS_REAL);
    s.set("tolerance", 1e-6).unwrap();
    s.set_string("stepper", stepper).unwrap();
    s.bind("heating", 0, move |t, points, _, out| {
        for (out, x) in out.iter_mut().zip(points) {
            let y = x - t;
            *out = if y.abs() < 9.0 {
                (2.0 * y + 2.0 - 4.0 * y * y) * (-y * y).exp()
            } else {
                0.0
            };
        }
        spoil(t, out)
    })
    .unwrap();
    s.equation("u_t = u_xx + heating").unwrap();
    s.initial(0.0, "u = exp(-x^2)").unwrap();
    s
}

const EXACT: &str = "exp(-(x - t)^2)";

type Fault = fn(&mut [f64]) -> i32;

/// Runs from `checkpoint` to t = 0.2 with a fault at call `k`, and says whether that call came.
fn survives(checkpoint: &[u8], fault: Fault, k: usize) -> bool {
    let calls = Rc::new(Cell::new(0));
    let counted = calls.clone();
    let s = driven("auto", move |_, out| {
        counted.set(counted.get() + 1);
        if counted.get() == k { fault(out) } else { 0 }
    });
    s.load(checkpoint).unwrap();
    let first = s.advance(0.2);
    let came = calls.get() >= k;
    assert!(
        first.is_err() || !came || fault(&mut []) >= 0,
        "the stop at call {k} was ignored"
    );
    if first.is_err() {
        assert_fails(first, AHS_ERROR_CALLBACK, "heating");
        assert!(came && s.error_against(EXACT) < 1e-6, "call {k}");
        s.advance(0.2).unwrap();
    }
    assert!(s.error_against(EXACT) < 1e-6, "call {k}");
    came
}

#[test]
fn a_failure_at_any_call_leaves_a_run_that_finishes() {
    let nan: Fault = |out| {
        out.fill(f64::NAN);
        0
    };
    let faults: [Fault; 3] = [|_| -1, |_| 1, nan];
    for stepper in ["explicit", "exponential"] {
        let s = driven(stepper, |_, _| 0);
        let start = s.save();
        s.advance(0.18).unwrap();
        let near_the_end = s.save();
        for fault in faults {
            assert!(
                (1..)
                    .take_while(|&k| survives(&near_the_end, fault, k))
                    .count()
                    > 20
            );
            assert!((1..=4).all(|k| survives(&start, fault, k)));
        }
    }
}

#[test]
fn a_failure_at_any_call_for_initial_data_keeps_the_old_run() {
    let s = driven("auto", |_, _| 0);
    let countdown = Rc::new(Cell::new(0));
    let left = countdown.clone();
    s.bind("bump", 0, move |_, points, _, out| {
        out.iter_mut()
            .zip(points)
            .for_each(|(out, x)| *out = (-(x - 5.0).powi(2)).exp());
        left.set(left.get() - 1);
        -i32::from(left.get() == 0)
    })
    .unwrap();
    let before = s.save();
    for k in 1.. {
        countdown.set(k);
        let outcome = s.initial(5.0, "u = bump");
        if countdown.get() > 0 {
            assert!(outcome.is_ok() && k > 2 && s.error_against(EXACT) < 1e-6);
            break;
        }
        assert_fails(outcome, AHS_ERROR_CALLBACK, "bump");
        assert!(s.save() == before);
    }
}

#[test]
fn a_source_that_turns_nan_ends_the_run_promptly() {
    for stepper in ["explicit", "exponential"] {
        let s = driven(stepper, |t, out| {
            if t > 0.5 {
                out.fill(f64::NAN);
            }
            0
        });
        assert_fails(s.advance(1.0), AHS_ERROR_CALLBACK, "'heating'");
        assert!((0.4..=0.5).contains(&s.get("time")), "{}", s.get("time"));
        assert_frugal(s.get("evaluations"), 275.0);
        assert!(s.error_against(EXACT) < 1e-6);
    }
}

#[test]
fn the_monitor_hears_every_step_and_a_cancelled_run_goes_on() {
    let s = driven("auto", |_, _| 0);
    let heard = Rc::new(RefCell::new(Vec::new()));
    let log = heard.clone();
    s.monitor(move |t, dt, estimate| {
        log.borrow_mut().push((t, dt, estimate));
        i32::from(log.borrow().len() == 2)
    });
    assert_fails(s.advance(3.0), AHS_ERROR_CANCELLED, "");
    assert_eq!(s.get("time"), heard.borrow()[1].0);
    assert!(s.error_against(EXACT) < 1e-6);
    s.advance(3.0).unwrap();
    assert!(s.error_against(EXACT) < 1e-6);

    let heard = heard.borrow();
    assert_eq!(heard.len() as f64, s.get("steps"));
    assert_near(heard.iter().map(|step| step.1).sum(), 3.0, 1e-12);
    assert!(heard.iter().all(|step| step.2 > 0.0 && step.2 < 3e-5));
}

#[test]
fn a_callback_is_refused_its_own_handle_but_may_use_another() {
    let s = driven("auto", |_, _| 0);
    let (raw, other) = (s.raw, Rc::new(driven("auto", |_, _| 0)));
    let (inner, statuses) = (other.clone(), Rc::new(RefCell::new(Vec::new())));
    let seen = statuses.clone();
    s.monitor(move |t, _, _| unsafe {
        ahs_destroy(raw);
        seen.borrow_mut().extend([
            ahs_advance(raw, 9.0),
            ahs_set_monitor(raw, None, std::ptr::null_mut()),
        ]);
        i32::from(*ahs_last_error(raw) == 0) | ahs_advance(inner.raw, t)
    });
    s.advance(1.0).unwrap();
    assert!(
        statuses.borrow().len() >= 2
            && statuses
                .borrow()
                .iter()
                .all(|&status| status == AHS_ERROR_BUSY)
    );
    assert_eq!(other.get("time"), 1.0);
    assert!(s.error_against(EXACT) < 1e-6 && other.error_against(EXACT) < 1e-6);
}

#[test]
fn a_function_gets_one_block_for_each_argument() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.initial(0.0, "u = exp(-x^2)").unwrap();
    s.bind("g", 0, |_, _, args, out| {
        for (j, value) in out.iter_mut().enumerate() {
            *value = args
                .chunks(3)
                .map(|block| block[j])
                .fold(0.0, |sum, arg| 10.0 * sum + arg);
        }
        0
    })
    .unwrap();
    assert_eq!(
        s.evaluate("g(x, 2*x)", &[1.0, 2.0, 3.0]).unwrap(),
        [12.0, 24.0, 36.0]
    );
    assert_eq!(s.evaluate("g", &[1.0, 2.0, 3.0]).unwrap(), [0.0; 3]);
    assert_eq!(ahs_argument_count(), 0);
}

#[test]
fn handles_on_different_threads_are_independent() {
    let solve = |stepper: &str| {
        let s = driven(stepper, |_, _| 0);
        s.advance(2.0).unwrap();
        s.state(AHS_COEFFICIENTS)
    };
    let steppers = ["explicit", "exponential"].repeat(4);
    let together: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = steppers
            .iter()
            .map(|stepper| scope.spawn(|| solve(stepper)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });
    assert!(together.into_iter().eq(steppers.into_iter().map(solve)));
}
