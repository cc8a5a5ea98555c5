//! A host that steps by itself, or brings an operator of its own.

use crate::support::*;
use ahs::*;

const DRIFTED: &str = "exp(-(x - 3*t)^2/(1 + 0.4*t))/sqrt(1 + 0.4*t)";

fn drifting() -> Solver {
    Solver::problem("x", AHS_REAL, "u_t = 0.1*u_xx - 3*u_x", "u = exp(-x^2)")
}

fn plus(u: &[f64], terms: &[(f64, &[f64])]) -> Vec<f64> {
    (0..u.len())
        .map(|n| u[n] + terms.iter().map(|(weight, v)| weight * v[n]).sum::<f64>())
        .collect()
}

fn rk4(s: &Solver, form: i32, t: f64, dt: f64, u: &[f64]) -> Vec<f64> {
    let a = s.rhs(t, form, u).unwrap();
    let b = s
        .rhs(t + dt / 2.0, form, &plus(u, &[(dt / 2.0, &a)]))
        .unwrap();
    let c = s
        .rhs(t + dt / 2.0, form, &plus(u, &[(dt / 2.0, &b)]))
        .unwrap();
    let d = s.rhs(t + dt, form, &plus(u, &[(dt, &c)])).unwrap();
    plus(
        u,
        &[
            (dt / 6.0, &a),
            (dt / 3.0, &b),
            (dt / 3.0, &c),
            (dt / 6.0, &d),
        ],
    )
}

#[test]
fn a_multistep_host_carries_its_history() {
    for form in [AHS_VALUES, AHS_COEFFICIENTS] {
        let (s, dt) = (drifting(), 5e-4);
        let (mut history, mut changes) = (Vec::<f64>::new(), 0);
        for step in 0..4000 {
            let (t, u) = (dt * f64::from(step), s.state(form));
            let rate = s.rhs(t, form, &u).unwrap();
            history.splice(..0, rate);
            history.truncate(4 * u.len());
            let weights = [55.0, -59.0, 37.0, -9.0].map(|weight| weight * dt / 24.0);
            let terms: Vec<_> = weights.into_iter().zip(history.chunks(u.len())).collect();
            let (held, next) = (
                terms.len(),
                if step < 3 {
                    rk4(&s, form, t, dt, &u)
                } else {
                    plus(&u, &terms)
                },
            );
            s.set_state(t + dt, form, &next).unwrap();
            if s.adapt().unwrap() {
                history = s.carry(form, &history, held).unwrap();
                changes += 1;
            }
        }
        assert!(
            s.error_against(DRIFTED) < 1e-7,
            "{}",
            s.error_against(DRIFTED)
        );
        assert!(
            (1..400).contains(&changes) && s.get("size") < 80.0,
            "{changes} {}",
            s.get("size")
        );
    }
}

#[test]
fn nodal_values_are_initial_data_in_the_documented_layout() {
    let s = Solver::new("x y", "u v", AHS_COMPLEX);
    s.set_basis(
        0,
        Axis {
            wavenumber: 2.0,
            ..Axis::new(4, 1.0, 1.0)
        },
    )
    .unwrap();
    assert_fails(
        s.set_state(0.0, AHS_VALUES, &[0.0]),
        AHS_ERROR_SEQUENCE,
        "every axis",
    );
    s.set_basis(1, Axis::new(2, 0.0, 2.0)).unwrap();
    let ((xs, x_weights), (ys, y_weights)) = (s.nodes(0), s.nodes(1));
    let (mut values, mut square) = (Vec::new(), 0.0);
    for factor in [1.0, -3.0] {
        for (y, y_weight) in ys.iter().zip(&y_weights) {
            for (x, x_weight) in xs.iter().zip(&x_weights) {
                let size = factor * (x + y) * (-(x - 1.0).powi(2) / 2.0 - 2.0 * y * y).exp();
                values.extend([size * (2.0 * x).cos(), size * (2.0 * x).sin()]);
                square += x_weight * y_weight * size * size;
            }
        }
    }
    assert_fails(
        s.set_state(7.0, AHS_VALUES, &values[1..]),
        AHS_ERROR_LENGTH,
        "60",
    );
    s.set_state(7.0, AHS_VALUES, &values).unwrap();
    assert_eq!(s.get("time"), 7.0);
    let miss = s
        .evaluate(
            "v + 3*(x + y)*exp(-(x - 1)^2/2 - 2*y^2 + 2i*x)",
            &[0.3, 0.4],
        )
        .unwrap();
    assert!(miss[0].hypot(miss[1]) < 1e-13);
    assert_near(
        s.state(AHS_COEFFICIENTS).iter().map(|c| c * c).sum(),
        square,
        1e-12,
    );
    s.state(AHS_VALUES)
        .iter()
        .zip(&values)
        .for_each(|(&found, &given)| assert_near(found, given, 1e-13));
}

#[test]
fn the_oscillators_matrix_is_diagonal_to_its_last_row() {
    let s = Solver::new("x", "u", AHS_COMPLEX);
    s.equation("i*u_t = (-u_xx + x^2*u)/2 + exp(-x^2)").unwrap();
    s.set_basis(0, Axis::new(9, 0.0, 1.0)).unwrap();
    for (index, entry) in s.matrix(0.0).unwrap().chunks(2).enumerate() {
        let (column, row) = (index / 10, index % 10);
        assert_near(entry[0], 0.0, 1e-13);
        assert_near(
            entry[1],
            if row == column { row as f64 + 0.5 } else { 0.0 },
            1e-13,
        );
    }
    s.equation("u_t = conj(u)").unwrap();
    assert_fails(s.matrix(0.0), AHS_ERROR_ARGUMENT, "conj");
    s.equation("u_t = u^2").unwrap();
    assert_fails(s.matrix(0.0), AHS_ERROR_ARGUMENT, "not linear");
}

#[test]
fn the_matrix_is_stored_by_columns() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.equation("u_t = -t*u_x").unwrap();
    s.set_basis(0, Axis::new(1, 0.0, 1.0)).unwrap();
    let expected = [0.0, -2_f64.sqrt(), 2_f64.sqrt(), 0.0];
    s.matrix(2.0)
        .unwrap()
        .into_iter()
        .zip(expected)
        .for_each(|(found, entry)| assert_near(found, entry, 1e-14));
}

/// `-3 d/dx` from the ladder relation, on whatever basis the library asks for.
fn wind(_: f64, basis: &[Axis], input: &[f64], out: &mut [f64]) -> i32 {
    let at = |n: usize| input.get(n).copied().unwrap_or(0.0);
    for (n, out) in out.iter_mut().enumerate() {
        let (up, down) = (((n + 1) as f64 / 2.0).sqrt(), (n as f64 / 2.0).sqrt());
        *out = -3.0 * basis[0].scale * (up * at(n + 1) - down * at(n.wrapping_sub(1)));
    }
    0
}

#[test]
fn a_host_operator_meets_the_tolerance_with_every_stepper() {
    for stepper in ["auto", "explicit", "exponential"] {
        let s = drifting();
        s.set_string("stepper", stepper).unwrap();
        s.bind_operator("wind", AHS_STEADY, wind).unwrap();
        s.equation("u_t = 0.1*u_xx + wind(u)").unwrap();
        s.advance(2.0).unwrap();
        assert!(s.error_against(DRIFTED) < 1e-8, "{stepper}");

        s.bind_operator("wind", 0, |_, _, _, out| {
            out[0] = f64::NAN;
            0
        })
        .unwrap();
        assert_fails(s.advance(3.0), AHS_ERROR_CALLBACK, "wind");
        assert!(s.error_against(DRIFTED) < 1e-8, "{stepper}");
    }
}

#[test]
fn step_and_adapt_follow_the_solution() {
    let s = drifting();
    for _ in 0..100 {
        s.step(0.02).unwrap();
        s.adapt().unwrap();
    }
    assert!(s.error_against(DRIFTED) < 1e-8);
    let before = s.state(AHS_COEFFICIENTS);
    assert_fails(s.step(10.0), AHS_ERROR_ACCURACY, "");
    assert_eq!(s.state(AHS_COEFFICIENTS), before);
}
