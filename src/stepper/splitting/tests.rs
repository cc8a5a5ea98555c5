use super::{Scheme, Split, Splitting};
use crate::error::Result;
use crate::linalg::{LANES, Vector};
use crate::stepper::{Gauge, Stepper, Tally};

/// Turns of a vector about the three axes, the first one at the rate `1 + sweep t`.
#[derive(Default)]
struct Turns {
    tally: Tally,
    time: f64,
    sweep: f64,
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    let gap = |k: usize| a[k] - b.get(k).unwrap_or(&0.0);
    (0..3).map(|k| gap(k).powi(2)).sum::<f64>().sqrt()
}

impl Gauge for Turns {
    fn tally(&mut self) -> &mut Tally {
        &mut self.tally
    }

    fn relative_error(&mut self) -> Result<f64> {
        Ok(self.tally.errors[0])
    }
}

impl Split for Turns {
    fn flow(&mut self, part: usize, elapsed: f64, length: f64, values: &mut Vector) -> Result<()> {
        let rate = 1.0 + f64::from(part == 0) * self.sweep * (self.time + elapsed);
        let ((sin, cos), a, b) = ((rate * length).sin_cos(), (part + 1) % 3, (part + 2) % 3);
        (values[a], values[b]) = (
            cos * values[a] - sin * values[b],
            sin * values[a] + cos * values[b],
        );
        Ok(())
    }

    fn measure(&mut self, values: &[f64], less: &[f64], norms: &mut [f64]) {
        norms[0] = distance(values, less);
    }

    fn wants_error(&self) -> bool {
        self.time < 2.0
    }

    fn is_sudden(&self, _: &[f64], _: &[f64]) -> bool {
        false
    }

    fn is_rejected(&self, _: &[f64], _: &[f64]) -> bool {
        false
    }
}

/// The first unit vector at time 4, and the distance of its twin.
fn turned(is_sixth_order: bool, parts: usize, sweep: f64, steps: usize) -> (Vec<f64>, f64) {
    let mut system = Turns {
        sweep,
        ..Turns::default()
    };
    let tally = &mut system.tally;
    (tally.norms, tally.errors, tally.deviations) = (vec![1.0], vec![0.0], vec![0.0]);
    let steady = [sweep == 0.0, true, true];
    let mut splitting = Splitting::new(Scheme::new(false, is_sixth_order), &steady[..parts]);
    let (mut from, mut to, h) = (
        Vector::zeros(2 * LANES),
        Vector::default(),
        4.0 / steps as f64,
    );
    (from[0], from[LANES]) = (1.0, 1.0);
    for _ in 0..steps {
        splitting.step(&mut system, h, &from, &mut to).unwrap();
        std::mem::swap(&mut from, &mut to);
        system.time += h;
    }
    (from[..3].to_vec(), system.tally.deviations[0])
}

/// By Rodrigues' formula.
fn exact(parts: usize) -> Vec<f64> {
    let speed = (parts as f64).sqrt();
    let (axis, (sin, cos)) = (
        [1.0, 1.0, f64::from(parts == 3)].map(|a| a / speed),
        (4.0 * speed).sin_cos(),
    );
    let (own, across) = ([1.0, 0.0, 0.0], [0.0, axis[2], -axis[1]]);
    Vec::from_iter((0..3).map(|k| cos * own[k] + sin * across[k] + (1.0 - cos) * axis[0] * axis[k]))
}

#[test]
fn each_scheme_has_its_order_and_the_twin_covers_its_error() {
    for (is_sixth_order, order) in [(false, 4.0), (true, 6.0)] {
        for (parts, sweep) in [(2, 0.0), (3, 0.0), (2, 0.5), (3, 0.5)] {
            let exact = match sweep {
                0.0 => exact(parts),
                _ => turned(true, parts, sweep, 200).0,
            };
            let [coarse, fine] = [6, 12].map(|steps| {
                let (found, twin) = turned(is_sixth_order, parts, sweep, steps);
                let error = distance(&found, &exact);
                assert!(error < twin && twin < 6.0 * error, "{error:e} {twin:e}");
                error
            });
            assert!(
                ((coarse / fine).log2() - order).abs() < 0.3,
                "{coarse:e} {fine:e}"
            );
        }
    }
}

#[test]
fn the_schemes_for_a_potential_have_their_order_on_a_pendulum() {
    let swung = |scheme: &Scheme, steps: usize| {
        let (mut angle, mut speed) = (1.0_f64, 0.0);
        for substep in scheme.substeps(2, 1, steps) {
            match substep.part {
                0 => speed -= 4.0 * substep.length * angle.sin(),
                _ => angle += 4.0 * substep.length * speed,
            }
        }
        [angle, speed, 0.0]
    };
    let exact = swung(Scheme::new(false, true), 100);
    for (is_sixth_order, order) in [(false, 4.0), (true, 6.0)] {
        let error = |steps| distance(&swung(Scheme::new(true, is_sixth_order), steps), &exact);
        assert!((error(8) / error(16)).log2() > order - 0.3);
    }
}
