use super::*;
use crate::estimate::Cause;
use crate::operator::tests::{FROM_ZERO, OSCILLATOR, line, mode, operator};

const ORDER: usize = 7;

fn unit() -> Sizes {
    let mut sizes = Sizes::default();
    sizes.set([1.0].into_iter());
    sizes
}

/// What a step of `h` does to an error in mode `n`, about a steady solution in mode 0. The probe
/// has first waited through a step of `waited`.
fn gain(equation: &str, n: usize, waited: f64, h: f64) -> f64 {
    let solution = mode(line(ORDER, 0.0, 1.0), 0);
    let (path, ranks) = (Path::still(solution.basis), Ranks::default());
    let (mut probe, mut ledger) = (Probe::new(&solution), Ledger::new(&[1.0]));
    (probe.errors, probe.lag) = (mode(solution.basis, n), waited);
    ledger.accounts[0].carried = 1.0;
    let (state, slope) = (&solution.coefficients[..], &[0.0; ORDER + 1][..]);
    let stride = Stride {
        h,
        clock: FROM_ZERO,
        path: &path,
        ends: [state, slope, state, slope],
        shape: solution.shape(),
        radius: 15.0,
        bound: 15.0,
    };
    let (operator, scratch) = (&mut operator(equation), &mut ProbeScratch::default());
    probe
        .load(
            &solution.basis,
            &solution,
            &unit(),
            Spread::Smooth,
            &mut ledger,
            scratch,
            &ranks,
        )
        .unwrap();
    probe
        .follow(
            operator,
            &stride,
            1.0,
            &unit(),
            scratch,
            &ranks,
            &Pool::default(),
        )
        .unwrap();
    let gains = probe
        .land(&path.pose(h), &mut ledger, scratch, &ranks)
        .unwrap();
    assert!((ledger.accounts[0].carried - gains.of(0)).abs() < 1e-15);
    gains.of(0)
}

#[track_caller]
fn assert_rate(gain: f64, time: f64, rate: f64) {
    let found = gain.ln() / time;
    assert!((found - rate).abs() < 1e-3, "{found}, not {rate}");
}

#[test]
fn errors_change_at_the_rates_of_their_own_modes() {
    for (n, rate) in [(0, 3.0), (1, 1.0), (3, -3.0)] {
        assert_rate(gain("u_t = u_xx - x^2*u + 4*u", n, 0.0, 0.05), 0.05, rate);
    }
}

#[test]
fn a_nonlinear_equation_is_linearised_about_the_solution() {
    // Along the solution the integral adds twice as much again.
    let equation = "u_t = u - integral(u^2)*u";
    assert_rate(gain(equation, 0, 0.0, 0.05), 0.05, -2.0);
    assert_rate(gain(equation, 1, 0.0, 0.05), 0.05, 0.0);
}

#[test]
fn time_spent_waiting_is_made_up() {
    assert_rate(gain(OSCILLATOR, 1, 0.04, 0.02), 0.06, -3.0);
}

#[test]
fn it_waits_only_while_it_can_catch_up_in_one_stable_step() {
    let mut probe = Probe::new(&mode(line(ORDER, 0.0, 1.0), 0));
    assert!(!probe.waits(0.1, 0.0, 0.0));
    probe.radius = SUBSTEP_REACH / 0.45;
    assert!(!probe.waits(0.1, 11.0 * MOST_CHANGE, 0.0));
    let waits = [(); 4].map(|()| probe.waits(0.1, 0.0, 0.0));
    assert_eq!(waits, [true, true, true, false]);
}

#[test]
fn fresh_errors_add_to_its_norm_in_full() {
    let (solution, ranks) = (mode(line(ORDER, 0.0, 1.0), 0), Ranks::default());
    let (mut probe, mut ledger) = (Probe::new(&solution), Ledger::new(&[1.0]));
    let scratch = &mut ProbeScratch::default();
    for (spread, sum) in [(Spread::Smooth, 1e-6), (Spread::Even, 2e-6)] {
        ledger.add_relative(Cause::Time, 1e-6, &unit());
        probe
            .load(
                &solution.basis,
                &solution,
                &unit(),
                spread,
                &mut ledger,
                scratch,
                &ranks,
            )
            .unwrap();
        let norm = probe
            .errors
            .coefficients
            .iter()
            .copied()
            .fold(0.0, f64::hypot);
        assert!((norm - sum).abs() < 1e-20);
        assert_eq!(ledger.accounts[0].pending, 0.0);
    }
}
