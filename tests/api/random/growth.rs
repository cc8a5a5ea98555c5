//! Growth and decay, which make what was negligible at first matter in the end.

use super::features::bump;
use super::generator::Random;
use crate::problems::signals::{Feature, bell};
use crate::problems::{Problem, closed, unforced};

/// The logarithm of a gain that leaves rounding errors at least 10,000 times below `tolerance`.
fn gain(random: &mut Random, tolerance: f64) -> f64 {
    (random.within(0.3, 1.0) * (tolerance * 1e12).ln() * 64.0).floor() / 64.0
}

pub fn fronts(random: &mut Random, tolerance: f64) -> Problem {
    let data = Feature {
        height: random.scale(0.01, 1.0),
        ..bump(random)
    };
    let end = gain(random, tolerance);
    if random.chance(0.25) {
        return closed::saturation(data, end);
    }
    unforced::fronts(data, random.pick(&[2, 3]), end, tolerance)
}

pub fn wells(random: &mut Random, tolerance: f64) -> Problem {
    let (place, tilt) = (random.within(2.0, 3.0), random.within(0.2, 0.5));
    let data = bell(
        1.0,
        place + random.within(-0.2, 0.2),
        random.within(0.6, 0.9),
    );
    unforced::wells(
        data,
        place,
        tilt,
        gain(random, tolerance) / (2.0 * tilt * place),
        tolerance,
    )
}

pub fn bands(random: &mut Random, tolerance: f64) -> Problem {
    let gain = gain(random, tolerance);
    // The reference is slow to resolve the stiff harmonics of saturated rolls.
    if tolerance >= 1e-4 && random.chance(0.6) {
        let data = bell(
            random.scale(1e-3, 0.3),
            random.within(-5.0, 5.0),
            random.within(2.0, 5.0),
        );
        let growth = random.within(0.4, 0.9);
        return unforced::rolls(data, growth, gain.min(7.0) / growth, tolerance);
    }
    // The band starts far down the data's spectrum, and the long waves that hold its norm stay.
    let (data, end) = (bump(random), random.duration(1.0, 20.0));
    let band = 2.0 * (gain * random.within(0.3, 1.2)).sqrt() / data.width;
    let peak = gain / end * random.within(0.7, 1.0);
    closed::band(data, peak, gain / end / band.powi(4), band, end)
}

pub fn sinks(random: &mut Random, tolerance: f64) -> Problem {
    let (data, end) = (bump(random), random.duration(1.0, 30.0));
    let (center, width) = (
        data.center + random.within(-1.0, 1.0),
        data.width * random.within(1.0, 4.0),
    );
    let sink = bell(gain(random, tolerance) / end, center, width);
    if random.chance(0.7) {
        return closed::sink(&[data], sink, end);
    }
    unforced::leaky_drift(
        data,
        0.0,
        random.scale(0.003, 0.1) / end,
        sink,
        end,
        tolerance,
    )
}

/// A faint second bump, which either grows or outlives the first.
pub fn seeds(random: &mut Random, tolerance: f64) -> Problem {
    let (data, end, gain) = (
        bump(random),
        random.duration(1.0, 30.0),
        gain(random, tolerance),
    );
    let distance = random.within(10.0, 40.0);
    let height = (-gain * random.within(0.7, 1.3)).exp();
    let seed = bell(
        height,
        data.center + distance * random.sign(),
        random.within(0.7, 2.0),
    );
    let sink = if random.chance(0.5) {
        bell(gain / end, data.center, distance / 2.5)
    } else {
        bell(-gain / end, seed.center, distance / 2.5)
    };
    closed::sink(&[data, seed], sink, end)
}
