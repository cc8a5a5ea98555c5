//! Many fields on one basis, and two threads that stand in for two ranks.

use crate::support::*;
use ahs::*;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::mpsc::channel;
use std::time::Duration;

/// Only a rank that would hang waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Member `m` of the whole drifts at its own speed; this rank's members start at `first`.
const EXACT: &str = "m = first + index; f - exp(-(v - m*t/4)^2/(1 + t))/sqrt(1 + t)";

fn set_up(s: &Solver, first: usize) {
    s.parameter("first", first as f64).unwrap();
    s.equation("f_t = f_vv/4 - (first + index)/4*f_v").unwrap();
    s.initial(0.0, "f = exp(-v^2)").unwrap();
}

fn error(s: &Solver) -> f64 {
    let square = |text: &str| s.integrate(text).unwrap().iter().sum::<f64>();
    (square(&(EXACT.replace("f -", "abs2(f -") + ")")) / square("abs2(f)")).sqrt()
}

/// Runs `work` on two ranks that hold 3 and 5 members.
fn on_two_ranks<T: Send>(work: impl Fn(usize, &Solver) -> T + Sync) -> [T; 2] {
    let (one_way, other_way) = (channel(), channel());
    let ends = [(0, one_way.0, other_way.1), (1, other_way.0, one_way.1)];
    std::thread::scope(|scope| {
        let threads = ends.map(|(rank, send, receive)| {
            let work = &work;
            scope.spawn(move || {
                let s = Solver::new("v", ["f[3]", "f[5]"][rank], AHS_REAL);
                s.reduction(move |operation, values| {
                    send.send((operation, values.to_vec())).unwrap();
                    let (their_operation, theirs) = receive.recv_timeout(PATIENCE).unwrap();
                    assert_eq!(
                        (operation, values.len()),
                        (their_operation, theirs.len()),
                        "the ranks are out of step"
                    );
                    for (mine, theirs) in values.iter_mut().zip(theirs) {
                        *mine = if operation == AHS_SUM {
                            *mine + theirs
                        } else {
                            mine.max(theirs)
                        };
                    }
                    0
                });
                work(rank, &s)
            })
        });
        threads.map(|thread| thread.join().unwrap())
    })
}

#[test]
fn ten_thousand_fields_share_a_basis() {
    let s = Solver::new("v", "f[10000]", AHS_REAL);
    s.set("tolerance", 1e-6).unwrap();
    s.equation("f_t = f_vv/4 - index/1e4*f_v").unwrap();
    s.initial(0.0, "f = exp(-v^2)").unwrap();
    s.advance(1.0).unwrap();
    let (means, values) = (
        s.integrate("v*f/sqrt(pi)").unwrap(),
        s.evaluate("f", &[0.0, 1.0]).unwrap(),
    );
    for member in [0, 1234, 9999] {
        let mean = member as f64 / 1e4;
        assert_near(means[member], mean, 1e-5);
        assert_near(
            values[2 * member + 1],
            (-(1.0 - mean).powi(2) / 2.0).exp() / 2_f64.sqrt(),
            1e-5,
        );
    }
    assert_eq!(
        s.evaluate("f[1234]", &[0.0, 1.0]).unwrap(),
        values[2468..2470]
    );
    assert_near(
        s.integrate("v*f[1234]/sqrt(pi)").unwrap()[0],
        means[1234],
        1e-13,
    );
}

#[test]
fn ranks_take_the_same_decisions() {
    for (controller, stepper) in [
        ("tolerance", "explicit"),
        ("tolerance", "exponential"),
        ("tolerance", "multistep"),
        ("threshold", "auto"),
    ] {
        let [a, b] = on_two_ranks(|rank, s| {
            s.set_string("controller", controller).unwrap();
            s.set_string("stepper", stepper).unwrap();
            if controller == "threshold" {
                s.set("dt", 0.01).unwrap();
                s.set_basis(0, Axis::new(60, 0.0, 1.0)).unwrap();
            }
            set_up(s, 3 * rank);
            s.advance(1.0).unwrap();
            s.step(0.01).unwrap();
            s.adapt().unwrap();
            assert!(error(s) < 2e-8, "{controller} {stepper}: {}", error(s));
            (
                s.basis(0),
                ["steps", "error.estimate", "indicator.frequency"].map(|key| s.get(key)),
            )
        });
        assert_eq!(a, b);
    }
}

#[test]
fn ranks_share_one_grid() {
    for stepper in ["splitting", "multistep"] {
        for basis in ["hermite", "fourier"] {
            let [a, b] = on_two_ranks(|rank, s| {
                s.set_string("stepper", stepper).unwrap();
                s.set_string("basis", basis).unwrap();
                s.set("tolerance", 1e-6).unwrap();
                s.parameter("first", 3.0 * rank as f64).unwrap();
                s.equation("f_t = -(first + index)/4*f_v").unwrap();
                s.initial(0.0, "f = exp(-v^2)").unwrap();
                s.advance(2.0).unwrap();
                let misses = s
                    .integrate("abs2(f - exp(-(v - (first + index)*t/4)^2))")
                    .unwrap();
                assert!(misses.iter().all(|miss| miss.sqrt() < 1e-6), "{misses:?}");
                ["steps", "size.active", "error.estimate"].map(|key| s.get(key))
            });
            assert_eq!((a[0], a[1] / 3.0, a[2]), (b[0], b[1] / 5.0, b[2]));
        }
    }
}

#[test]
fn a_bad_argument_on_one_rank_fails_on_both() {
    on_two_ranks(|rank, s| {
        assert_fails(
            s.initial(0.0, ["f = exp(-v^2)", "f = exp("][rank]),
            AHS_ERROR_TEXT,
            "",
        );
        set_up(s, 3 * rank);
        assert_fails(s.advance([f64::NAN, 1.0][rank]), AHS_ERROR_ARGUMENT, "");
        let state = s.state(AHS_VALUES);
        assert_fails(
            s.set_state(5.0, AHS_VALUES, &state[rank..]),
            AHS_ERROR_LENGTH,
            "",
        );
        s.advance(1.0).unwrap();
        assert!(error(s) < 2e-8);
    });
}

#[test]
fn a_callback_that_fails_on_one_rank_does_not_hang_the_other() {
    for (stepper, code) in [
        ("explicit", -1),
        ("explicit", 1),
        ("exponential", -1),
        ("exponential", 1),
    ] {
        for k in 1.. {
            let [a, b] = on_two_ranks(|rank, s| {
                let calls = Rc::new(Cell::new(0));
                let counted = calls.clone();
                s.set("tolerance", 1e-4).unwrap();
                s.set("dt", 0.05).unwrap();
                s.set_string("stepper", stepper).unwrap();
                set_up(s, 3 * rank);
                s.bind("calm", 0, move |_, _, _, out| {
                    out.fill(0.0);
                    counted.set(counted.get() + 1);
                    if rank == 1 && counted.get() == k {
                        code
                    } else {
                        0
                    }
                })
                .unwrap();
                s.equation("f_t = f_vv/4 - (first + index)/4*f_v + calm")
                    .unwrap();
                let first = s.advance(0.1).map_err(|failure| failure.status);
                s.advance(0.1).unwrap();
                assert!(error(s) < 2e-4);
                ((first, s.basis(0), s.get("steps")), calls.get() >= k)
            });
            assert_eq!(a.0, b.0, "{stepper}, code {code} at call {k}");
            if !b.1 {
                assert!(k > 5);
                break;
            }
        }
    }
}

#[test]
fn a_monitor_on_one_rank_cancels_both() {
    let [a, b] = on_two_ranks(|rank, s| {
        set_up(s, 3 * rank);
        if rank == 0 {
            s.monitor(|_, _, _| 1);
        }
        assert_fails(s.advance(1.0), AHS_ERROR_CANCELLED, "");
        s.get("time")
    });
    assert!(a == b && a > 0.0);
}

/// A parameter that is zero on one rank folds whole terms away there.
#[test]
fn ranks_stay_in_step_when_their_terms_differ() {
    let cases = [
        ("f_vv/4 + first*exp(-(v - 12)^2)", "exp(-v^2)"),
        ("f_vv/4 + first*step(t - 0.1)*exp(-v^2)", "first*exp(-v^2)"),
        ("f_vv/4 + first*sin(t)*exp(-v^2)", "0"),
        ("f_vv/4 - first*f*f_v/9", "exp(-(v - first)^2)"),
        ("f_vv/4 - first*cos(t)*f_v", "exp(-v^2)"),
        ("f_vv/4 - first*tanh(v)^2*f", "exp(-v^2)"),
        ("f_vv/4 - first*f_vvvv/30 + first*dv(v^3*f)/9", "exp(-v^2)"),
        ("first*(f_vv/4 - integral(f)*f_v)", "exp(-v^2)"),
    ];
    for (rate, data) in cases {
        for stepper in ["auto", "exponential", "multistep"] {
            println!("{rate} from {data}, {stepper}");
            let solve = |s: &Solver, first: usize| {
                s.set("tolerance", 1e-5).unwrap();
                s.set_string("stepper", stepper).unwrap();
                s.parameter("first", first as f64).unwrap();
                s.equation(&format!("f_t = {rate}")).unwrap();
                s.initial(0.0, &format!("f = {data}")).unwrap();
                s.advance(0.3).unwrap();
                s.step(1e-3).unwrap();
                s.evaluate("f[0]", &[0.5, 2.5, 12.0]).unwrap()
            };
            let together = on_two_ranks(|rank, s| solve(s, 3 * rank));
            for (rank, found) in together.into_iter().enumerate() {
                let alone = solve(&Solver::new("v", "f[1]", AHS_REAL), 3 * rank);
                found
                    .into_iter()
                    .zip(alone)
                    .for_each(|(a, b)| assert_near(a, b, 1e-4));
            }
        }
    }
}

#[test]
fn ranks_with_different_options_fail_instead_of_hanging() {
    on_two_ranks(|rank, s| {
        set_up(s, 3 * rank);
        s.set_string("stepper", ["explicit", "exponential"][rank])
            .unwrap();
        assert_fails(s.advance(1.0), AHS_ERROR_SEQUENCE, "out of step");
    });
}
