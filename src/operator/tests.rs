//! The operator, and the steppers on it, against closed forms for Hermite functions.

use super::Generator::{Gain, Shift, Stretch};
use super::*;
use crate::equation::{Names, compile_equation};
use crate::error::{Result, Status};
use crate::field::{Basis, Expansion, Layout};
use crate::linalg::{Pool, Vector};
use crate::ranks::Ranks;
use crate::space::hermite::Axis;
use crate::stepper::{Clock, Exponential, Problem, RungeKutta, Scale, Stepper, System};
use std::f64::consts::{PI, SQRT_2};

pub const SCALAR: Layout = Layout {
    fields: 1,
    members: 1,
    complex: false,
};

pub const FROM_ZERO: Clock = Clock {
    start: 0.0,
    earliest: 0.0,
    latest: f64::INFINITY,
};

/// Its eigenfunctions are the Hermite functions, with eigenvalues `-(2n + 1)`.
pub const OSCILLATOR: &str = "u_t = u_xx - x^2*u";

fn compile(coordinates: &str, equation: &str) -> Operator {
    let names = Names::declare(coordinates, "u", false).unwrap();
    Operator::new(compile_equation(&names, equation).unwrap(), &names).unwrap()
}

/// For a real `u(x)`.
pub fn operator(equation: &str) -> Operator {
    compile("x", equation)
}

pub fn line(order: usize, center: f64, scale: f64) -> Basis {
    let mut axis = Axis {
        order,
        ..Axis::default()
    };
    (axis.frame.center, axis.frame.scale) = (center, scale);
    [axis].into_iter().collect()
}

pub fn mode(basis: Basis, n: usize) -> Expansion {
    let mut u = Expansion::zero(basis, SCALAR);
    u.coefficients[n] = 1.0;
    u
}

fn rate(equation: &str, t: f64, u: &Expansion, with_source: bool) -> Vector {
    operator(equation)
        .apply(t, u, with_source, &Pool::default())
        .unwrap()
}

fn along<'a>(operator: &'a mut Operator, path: &'a Path, pool: &'a Pool) -> Evolution<'a> {
    Evolution {
        operator,
        path,
        clock: FROM_ZERO,
        detail: Detail::Plain,
        pool,
    }
}

/// The modes that are not listed must be zero.
#[track_caller]
fn assert_modes(found: &[f64], expected: &[(usize, f64)]) {
    for (n, value) in found.iter().enumerate() {
        let listed = expected.iter().find(|entry| entry.0 == n);
        let exact = listed.map_or(0.0, |entry| entry.1);
        assert!(
            (value - exact).abs() < 1e-12,
            "mode {n}: {value}, not {exact}"
        );
    }
}

#[test]
fn hermite_functions_are_eigenfunctions_of_the_oscillator() {
    for n in 0..=12 {
        let found = rate(OSCILLATOR, 0.0, &mode(line(12, 0.0, 1.0), n), true);
        assert_modes(&found, &[(n, -(2.0 * n as f64 + 1.0))]);
    }
}

#[test]
fn position_and_derivative_follow_the_frame() {
    let u = mode(line(8, 2.0, 3.0), 0);
    assert_modes(&rate("u_t = u_x", 0.0, &u, true), &[(1, -3.0 / SQRT_2)]);
    let expected = [(0, 2.0), (1, 1.0 / (3.0 * SQRT_2))];
    assert_modes(&rate("u_t = x*u", 0.0, &u, true), &expected);
}

#[test]
fn a_cube_is_projected_through_the_nodes() {
    let found = rate("u_t = u^3", 0.0, &mode(line(40, 0.0, 1.0), 0), true);
    assert_modes(
        &found[..3],
        &[(0, (2.0 * PI).sqrt().recip()), (2, -0.25 / PI.sqrt())],
    );
}

#[test]
fn a_source_can_be_left_out() {
    let (equation, u) = ("u_t = -u + t*exp(-x^2/2)", mode(line(10, 0.0, 1.0), 1));
    assert_modes(
        &rate(equation, 2.0, &u, true),
        &[(0, 2.0 * PI.powf(0.25)), (1, -1.0)],
    );
    assert_modes(&rate(equation, 2.0, &u, false), &[(1, -1.0)]);
}

#[test]
fn a_wide_evaluation_shows_what_passes_the_order() {
    let (mut operator, u) = (operator("u_t = x*u"), mode(line(7, 0.0, 1.0), 7));
    let (path, pool) = (Path::still(u.basis), Pool::default());
    let mut out = Vector::zeros(operator.output_shape(&u.basis, Detail::Wide).len());
    let mut system = along(&mut operator, &path, &pool);
    system
        .evaluate(Detail::Wide, 0.0, &u.coefficients, true, &mut out)
        .unwrap();
    assert_modes(&out[..10], &[(6, 3.5f64.sqrt()), (8, 2.0)]);
}

#[test]
fn a_gaussian_stands_still_in_the_frame_that_drifts_and_spreads_with_it() {
    // The squared width is 1 + 2t, and the norm goes as its power -1/4.
    let mut velocities = [[0.0; TAYLOR_TERMS]; MAX_GENERATORS];
    velocities[Shift(0).index()][0] = 3.0;
    velocities[Stretch(0).index()][0] = 2.0;
    velocities[Gain.index()][0] = -0.5;
    let (mut operator, u) = (operator("u_t = u_xx - 3*u_x"), mode(line(9, 1.0, 1.0), 0));
    let (path, pool) = (Path::moving(u.basis, velocities), Pool::default());
    let mut out = Vector::zeros(u.coefficients.len());
    for t in [0.0, 0.5] {
        along(&mut operator, &path, &pool)
            .rhs(t, &u.coefficients, &mut out)
            .unwrap();
        assert_modes(&out, &[(0, 0.5 - 0.5 / (1.0 + 2.0 * t))]);
    }
}

#[test]
fn only_terms_along_single_axes_separate() {
    let pose = Pose::still([Axis::default(); 2].into_iter().collect());
    let separates = |equation| compile("x y", equation).separate(0.0, &pose, &mut Vec::new());
    assert!(separates("u_t = u_xx + y*u_y"));
    assert!(!separates("u_t = x*u_y"));
    assert!(!separates("u_t = u_xx + sin(y)*u"));
}

#[test]
fn the_operator_recovers_from_a_value_that_is_not_finite() {
    let (mut operator, u) = (
        operator("u_t = sqrt(t + x^2)*u"),
        mode(line(9, 0.0, 1.0), 0),
    );
    let pool = Pool::default();
    let failure = operator.apply(-1.0, &u, true, &pool).unwrap_err();
    assert_eq!(failure.status, Status::Diverged);
    let fresh = rate("u_t = sqrt(t + x^2)*u", 1.0, &u, true);
    assert_eq!(operator.apply(1.0, &u, true, &pool).unwrap()[..], fresh[..]);
}

/// Errors are absolute.
struct Unit;

impl Scale for Unit {
    fn predict(&mut self, _: &[f64]) -> Result<f64> {
        Ok(1e-12)
    }

    fn measure(&mut self, _: &[f64]) -> Result<()> {
        Ok(())
    }

    fn weights(&self) -> &[f64] {
        &[1.0]
    }
}

/// The true error and the estimate of a step from an eigenfunction.
fn errors(stepper: &mut dyn for<'a> Stepper<Problem<'a>>, h: f64) -> (f64, f64) {
    let (mut operator, u) = (operator(OSCILLATOR), mode(line(3, 0.0, 1.0), 2));
    let (path, pool) = (Path::still(u.basis), Pool::default());
    let mut problem = Problem {
        system: &mut along(&mut operator, &path, &pool),
        slope: &rate(OSCILLATOR, 0.0, &u, true),
        scale: &mut Unit,
        top_frequency: 0.0,
        is_unsteady: false,
        may_jump: false,
        is_fixed: false,
        max_memory: 1e9,
        ranks: &Ranks::default(),
        pool: &pool,
    };
    let mut next = Vector::default();
    let trial = stepper
        .step(&mut problem, h, &u.coefficients, &mut next)
        .unwrap();
    ((next[2] - (-5.0 * h).exp()).abs(), trial.error())
}

#[test]
fn a_runge_kutta_step_has_order_eight_and_covers_its_error() {
    let [long, short] = [0.1, 0.05].map(|h| errors(&mut RungeKutta::default(), h));
    assert!(long.0 < long.1 && short.0 < short.1, "{long:?} {short:?}");
    assert!(((long.0 / short.0).log2() - 9.0).abs() < 0.5);
    assert!(((long.1 / short.1).log2() - 8.0).abs() < 0.5);
}

#[test]
fn an_exponential_step_is_exact_far_past_the_explicit_limit() {
    let (error, estimate) = errors(&mut Exponential::default(), 3.0);
    assert!(error < 1e-15 && estimate < 1e-12, "{error:e} {estimate:e}");
}
