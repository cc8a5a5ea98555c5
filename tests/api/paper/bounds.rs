//! Theorem 1 and the lower bound, on seeded random states.

use super::*;
use crate::support::assert_near;

const CASES: u64 = 150;

struct Random(u64);

impl Random {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = (self.0 ^ self.0 >> 29)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_add(1);
        low + (high - low) * (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Of either sign, from `10^low` to `10^high`.
    fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64
            .powf(self.between(low, high))
            .copysign(self.between(-1.0, 1.0))
    }
}

/// Rough or smooth coefficients on a random basis: real or complex, in one to three dimensions.
fn random_state(seed: u64, transfer: &str) -> (Solver, i32, Random) {
    let mut random = Random(seed.wrapping_mul(0x2545_f491_4f6c_dd1d) | 1);
    let (dimension, scalar) = (1 + seed % 3, (seed % 2) as i32);
    let axis = |_| Axis {
        order: random.between(3.0, 60.0 / dimension as f64) as i64,
        center: random.between(-5.0, 5.0),
        scale: random.decades(-1.0, 1.0).abs(),
        wavenumber: f64::from(scalar) * random.between(-2.0, 2.0),
        chirp: f64::from(scalar) * random.between(-0.3, 0.3),
    };
    let axes: Vec<Axis> = (0..dimension).map(axis).collect();
    let s = on_basis("off", scalar, &axes);
    s.set_string("transfer", transfer).unwrap();
    let len = axes.iter().map(|axis| axis.order + 1).product::<i64>() * (1 + i64::from(scalar));
    let decay = random.between(0.0, 12.0) / len as f64;
    let coefficient = |n| random.between(-1.0, 1.0) * (-decay * n as f64).exp();
    let coefficients: Vec<f64> = (0..len).map(coefficient).collect();
    s.set_state(0.0, AHS_COEFFICIENTS, &coefficients).unwrap();
    (s, random.between(0.0, dimension as f64) as i32, random)
}

/// The axis with one quantity changed, and the name of the sums that this counts in.
fn changed(mut axis: Axis, kind: i32, random: &mut Random) -> (Axis, &'static str) {
    match kind {
        AHS_EVENT_MOVE => axis.center += random.decades(-4.0, 0.7) / axis.scale,
        AHS_EVENT_SCALE => axis.scale *= random.decades(-4.0, 0.3).exp(),
        AHS_EVENT_REFINE => axis.order += random.between(1.0, 9.0) as i64,
        AHS_EVENT_COARSEN => axis.order = random.between(0.0, axis.order as f64) as i64,
        AHS_EVENT_WAVENUMBER => axis.wavenumber += random.decades(-4.0, 0.5) * axis.scale,
        _ => axis.chirp += random.decades(-4.0, 0.0) * axis.scale * axis.scale,
    }
    (
        axis,
        ["move", "scale", "coarsen", "coarsen", "move", "scale"][kind as usize],
    )
}

fn energy(s: &Solver) -> f64 {
    s.state(AHS_COEFFICIENTS).iter().map(|c| c * c).sum()
}

#[test]
fn each_loss_is_exact_and_at_most_its_bound() {
    for seed in 0..CASES {
        for kind in 0..if seed % 2 == 0 { 4 } else { 6 } {
            let (s, axis, mut random) = random_state(seed, "projection");
            let (before, (to, name)) = (energy(&s), changed(s.basis(axis), kind, &mut random));
            s.set_basis(axis, to).unwrap();
            let [event] = history(&s)[..] else {
                panic!("one change is one event");
            };
            let bound = s.get(&format!("bound.{name}"));
            assert_eq!((event.axis, event.kind), (axis, kind));
            assert_eq!(event.loss, s.get(&format!("loss.{name}")));
            assert!(
                event.loss <= bound * (1.0 + 1e-12),
                "{seed}: {event:?} {bound}"
            );
            assert_near(event.loss.powi(2), before - energy(&s), 1e-13 * before);
        }
    }
}

#[test]
fn the_bounds_are_the_formulas_of_the_theorem() {
    let s = on_basis(
        "off",
        AHS_COMPLEX,
        &[Axis::new(9, 0.0, 1.0), Axis::new(14, 2.0, 1.5)],
    );
    s.initial(0.0, "u = exp(-x^2 - (y - 2.3)^2 + i*x*y)")
        .unwrap();
    let moving = 0.3 * norm(&s, "u_y");
    s.set_basis(1, Axis::new(14, 1.7, 1.5)).unwrap();
    let scaling =
        0.3 * (1.0 + 1.2 / 1.5f64).sqrt() / (2f64.sqrt() * 1.2) * norm(&s, "(y - 1.7)*u_y");
    s.set_basis(1, Axis::new(14, 1.7, 1.2)).unwrap();
    let before = energy(&s);
    s.set_basis(0, Axis::new(3, 0.0, 1.0)).unwrap();
    assert_near(s.get("bound.move"), moving, 1e-12);
    assert_near(s.get("bound.scale"), scaling, 1e-12);
    assert_near(s.get("bound.coarsen"), (before - energy(&s)).sqrt(), 1e-12);
}

#[test]
fn projection_loses_no_more_than_interpolation() {
    let mut clearly_less = 0;
    for seed in 0..CASES {
        for kind in [AHS_EVENT_MOVE, AHS_EVENT_SCALE, AHS_EVENT_COARSEN] {
            let [projected, interpolated] = ["projection", "interpolation"].map(|transfer| {
                // The controller is made to act by a state that differs from the one it knows.
                let (s, _, mut random) = random_state(seed, transfer);
                s.set_string("controller", "threshold").unwrap();
                s.adapt().unwrap();
                let direction = if kind == AHS_EVENT_MOVE {
                    "both"
                } else {
                    "none"
                };
                s.set_string("move.direction", direction).unwrap();
                s.set("scale.enabled", f64::from(kind == AHS_EVENT_SCALE))
                    .unwrap();
                s.set("order.enabled", f64::from(kind == AHS_EVENT_COARSEN))
                    .unwrap();
                let mut state = s.state(AHS_COEFFICIENTS);
                state
                    .iter_mut()
                    .for_each(|c| *c *= random.between(0.2, 1.8));
                s.set_state(1.0, AHS_COEFFICIENTS, &state).unwrap();
                s.adapt().unwrap();
                event(&s, 0)
            });
            if let (Some(p), Some(i)) = (projected, interpolated)
                && (p.axis, p.kind, p.to) == (i.axis, i.kind, i.to)
            {
                assert!(p.loss <= i.loss * (1.0 + 1e-12), "{seed}: {p:?} {i:?}");
                clearly_less += u64::from(p.loss < 0.99 * i.loss);
            }
        }
    }
    assert!(clearly_less > CASES / 4, "{clearly_less}");
}

#[test]
fn refining_loses_nothing() {
    for seed in 0..CASES {
        let (s, axis, mut random) =
            random_state(seed, ["projection", "interpolation"][seed as usize / 6 % 2]);
        let (from, state) = (s.basis(axis), s.state(AHS_COEFFICIENTS));
        s.set_basis(axis, changed(from, AHS_EVENT_REFINE, &mut random).0)
            .unwrap();
        let mut refined = s.state(AHS_COEFFICIENTS);
        refined.retain(|&c| c != 0.0);
        assert_eq!((history(&s)[0].loss, refined), (0.0, state));
    }
}

#[test]
fn the_lower_bounds_are_below_the_true_error() {
    let mut informative = 0;
    for seed in 0..40 {
        // Advection and diffusion of a wave packet, on a basis that is too small for it.
        let mut random = Random(2 * seed + 1);
        let (speed, k) = (random.between(-4.0, 4.0), random.between(0.0, 2.0));
        let from = Axis::new(
            random.between(8.0, 24.0) as i64,
            0.0,
            random.between(0.7, 1.5),
        );
        let exact =
            format!("exp(-(x - ({speed})*t - 2*i*{k})^2/(4*(1 + t/50)) - {k}^2) / sqrt(1 + t/50)");
        let s = on_basis(
            ["off", "threshold"][seed as usize % 2],
            AHS_COMPLEX,
            &[from],
        );
        s.set("dt", 0.05).unwrap();
        s.equation(&format!("u_t = u_xx/50 - ({speed})*u_x"))
            .unwrap();
        s.initial(0.0, &format!("u = {exact}")).unwrap();
        s.advance(random.between(0.5, 3.0)).unwrap();

        let (error, size) = (norm(&s, &format!("u - {exact}")), norm(&s, &exact));
        let (frequency, mut axis) = (s.get("indicator.frequency"), s.basis(0));
        assert!(s.projection_error(&exact).unwrap() <= error * (1.0 + 1e-6));
        axis.order -= axis.order / 3;
        s.set_basis(0, axis).unwrap();
        let lower = (frequency * size - s.projection_error(&exact).unwrap()) / (1.0 + frequency);
        assert!(lower <= error, "{seed}: {lower:e} {error:e}");
        informative += u32::from(lower > 0.0);
    }
    assert!(informative > 0);
}
