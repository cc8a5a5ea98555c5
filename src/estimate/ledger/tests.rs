use super::*;

fn sizes(norms: &[f64]) -> Sizes {
    let mut sizes = Sizes::default();
    sizes.set(norms.iter().copied());
    sizes
}

#[track_caller]
fn assert_close(found: f64, exact: f64) {
    assert!(
        (found - exact).abs() <= 1e-12 * exact,
        "{found:e}, not {exact:e}"
    );
}

#[test]
fn errors_add_up_by_cause_relative_to_each_unknown() {
    let norms = [1e100, 1e-100];
    let mut ledger = Ledger::new(&norms);
    ledger.add_relative(Cause::Time, 1e-6, &sizes(&norms));
    ledger.add_relative(Cause::Time, 2e-6, &sizes(&norms));
    ledger.add_fine(Cause::Adaptation, [0.0, 4e-106]);
    assert_close(ledger.estimate(0, norms[0]).total, 3e-6);
    let second = ledger.estimate(1, norms[1]);
    assert_close(second.time, 3e-6);
    assert_close(second.adaptation, 4e-6);
    assert_close(second.total, 7e-6);
    assert_close(ledger.worst(|field, _| norms[field]), 7e-6);
}

#[test]
fn scattered_errors_add_as_squares_but_for_a_small_share() {
    let mut ledger = Ledger::new(&[1.0]);
    for _ in 0..400 {
        ledger.add_scattered(Cause::Truncation, 1e-9, 1.0, &sizes(&[1.0]));
    }
    assert_close(
        ledger.estimate(0, 1.0).truncation,
        1e-9 * (20.0 + 400.0 * COHERENT_SHARE),
    );
}

#[test]
fn the_allowance_falls_as_the_fifth_power_of_what_is_spent() {
    let (mut ledger, unit, goal) = (Ledger::new(&[1.0]), sizes(&[1.0]), 1e-6);
    let first = FIRST_SHARE * goal;
    assert_close(ledger.allowance([goal; 2], &unit, false), first);
    ledger.add_relative(Cause::Truncation, SPENT_SCALE * goal, &unit);
    assert_close(ledger.allowance([goal; 2], &unit, false), first / 32.0);
    assert_close(ledger.allowance([goal; 2], &unit, true), first);
}

#[test]
fn spending_every_allowance_grows_as_the_sixth_root_of_the_steps() {
    let (mut ledger, unit, goal) = (Ledger::new(&[1.0]), sizes(&[1.0]), 1e-6);
    for _ in 0..10_000 {
        ledger.add_relative(
            Cause::Time,
            ledger.allowance([goal; 2], &unit, false),
            &unit,
        );
    }
    let spent = ledger.estimate(0, 1.0).total / (SPENT_SCALE * goal);
    let exact = (1.0 + 6e4 * FIRST_SHARE / SPENT_SCALE).powf(1.0 / 6.0) - 1.0;
    assert!((spent / exact - 1.0).abs() < 1e-3, "{spent}, not {exact}");
}

#[test]
fn errors_that_outlast_the_solution_grow_relative_to_it() {
    for (kept, relative) in [(0.1, 1e-6), (1.0, 1e-5)] {
        let mut ledger = Ledger::new(&[1.0]);
        ledger.add_relative(Cause::Time, 1e-6, &sizes(&[1.0]));
        ledger.accounts[0].carry(kept);
        ledger.follow(&[0.1], |_| kept);
        assert_close(ledger.estimate(0, 0.1).total, relative);
        assert_eq!(ledger.is_amplified(&[0.1]), kept == 1.0);
    }
}

#[test]
fn a_change_by_the_host_keeps_the_relative_error() {
    let mut ledger = Ledger::new(&[2.0]);
    ledger.add_relative(Cause::Aliasing, 1e-7, &sizes(&[2.0]));
    ledger.rescale(&[2.0], &[1e-30]);
    assert_close(ledger.estimate(0, 1e-30).aliasing, 1e-7);
}
