use super::*;
use crate::linalg::{Pool, Vector};
use crate::operator::Generator::{Shift, Stretch};
use crate::operator::tests::{line, mode, operator};

const AT_REST: Rates = [0.0; MAX_GENERATORS];

/// For a Gaussian of this scale.
fn best(equation: &str, scale: f64) -> (BestDrift, Basis) {
    let (mut operator, u) = (operator(equation), mode(line(12, 0.0, scale), 0));
    let (shape, pool, ranks) = (u.shape(), Pool::default(), Ranks::default());
    let slope = operator.apply(0.0, &u, true, &pool).unwrap();
    let generators = &mut operator.generators;
    let mut images = Vector::zeros(generators.list.len() * shape.len());
    generators.apply(&u.coefficients, &shape, &mut images, &pool);
    let best = best_drift(
        &generators.list,
        &images,
        (&slope, &AT_REST),
        &shape,
        &[1.0],
        &ranks,
    );
    (best.unwrap(), u.basis)
}

/// Plans from `t` in a frame of scale 1, given the best speed there.
fn plan(motion: &mut Motion, t: f64, speed: f64, jump: bool) -> Path {
    let mut drift = AT_REST;
    drift[Shift(0).index()] = speed;
    motion.plan(t, 0.5, &drift, &line(12, 0.0, 1.0), jump)
}

fn distance(path: &Path, h: f64) -> f64 {
    path.pose(h).basis[0].frame.center
}

#[test]
fn the_best_motion_takes_up_wind_and_diffusion() {
    let (best, basis) = best("u_t = 0.25*u_xx - 3*u_x", 2.0);
    let velocities = velocities_of(&best.drift, &basis);
    for (generator, exact) in [(Shift(0), 3.0), (Stretch(0), 0.5), (Gain, -0.5)] {
        assert!(
            (velocities[generator.index()] - exact).abs() < 1e-11,
            "{generator:?}"
        );
    }
    assert!((best.still_rate.powi(2) - 18.75).abs() < 1e-12);
    assert!(best.moving_rate < 1e-6 * best.still_rate);

    let path = Motion::default().plan(0.0, 1.0, &best.drift, &basis, false);
    let frame = path.pose(1.0).basis[0].frame;
    assert!((frame.center - 3.0).abs() < 1e-11);
    assert!((frame.scale.powi(-2) - 0.75).abs() < 1e-11);
    assert!(path.allows(1.4) && !path.allows(1.6));
}

#[test]
fn what_no_motion_can_take_up_is_left() {
    // Of x^3 psi_0, the part along psi_3 has this norm.
    let (best, _) = best("u_t = x^3*u", 1.0);
    assert!((best.moving_rate - 0.75f64.sqrt()).abs() < 1e-11);
}

#[test]
fn a_quadratic_speed_is_extrapolated_exactly() {
    let mut motion = Motion::default();
    let [.., path] = [0.0, 0.3, 1.0].map(|t| plan(&mut motion, t, 3.0 * t * t, false));
    assert!((distance(&path, 1.0) - 7.0).abs() < 1e-13);
    motion.forget();
    assert!((distance(&plan(&mut motion, 2.0, 12.0, false), 1.0) - 12.0).abs() < 1e-13);
}

#[test]
fn a_jump_of_the_frame_shifts_the_speed_and_keeps_the_trend() {
    let mut motion = Motion::default();
    for t in [0.0, 1.0] {
        plan(&mut motion, t, 2.0 * t, false);
    }
    let path = plan(&mut motion, 2.0, 50.0, true);
    assert!((distance(&path, 1.0) - 51.0).abs() < 1e-13);
}
