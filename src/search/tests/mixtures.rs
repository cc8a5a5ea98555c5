//! Random sums of shifted, scaled and modulated bumps.

use super::*;

/// One axis of one bump, in the units of that axis.
#[derive(Clone, Copy)]
struct Factor {
    center: f64,
    width: f64,
    wavenumber: f64,
    chirp: f64,
    slope: f64,
}

/// A mixture, and a box that holds it.
pub fn mixture(seed: u64, dimension: usize) -> (Data, Vec<(f64, f64)>) {
    let mut random = Random(seed);
    let wild = [6.0, 2.0, 0.6, 0.2][dimension - 1];
    let (complex, opaque) = (seed.is_multiple_of(2), seed % 4 < 2);
    let size = random.decades(-150.0, 150.0);
    let common = random.decades(-9.0, 9.0);
    let mut axis = |_| {
        (
            common * random.decades(-0.5, 0.5),
            random.between(-20.0, 20.0),
        )
    };
    let units: Vec<(f64, f64)> = (0..dimension).map(&mut axis).collect();
    let mut terms = Vec::new();
    for term in 0..1 + seed / 4 % 3 {
        let amplitude = size * random.decades(-3.0 * term as f64, 0.0);
        let factor = |&(_, middle): &(f64, f64)| Factor {
            center: middle + 2.0 * random.between(-wild, wild),
            width: random.decades(-0.1 * wild, 0.1 * wild),
            wavenumber: random.between(-wild, wild),
            chirp: 0.1 * random.between(-wild, wild),
            slope: random.between(-1.0, 1.0),
        };
        terms.push((amplitude, units.iter().map(factor).collect::<Vec<_>>()));
    }
    let side = |axis: usize| {
        let ends = |sign: f64| {
            let end = |(_, f): &(f64, Vec<Factor>)| sign * f[axis].center + 7.5 * f[axis].width;
            sign * units[axis].0 * terms.iter().map(end).fold(f64::MIN, f64::max)
        };
        (ends(-1.0), ends(1.0))
    };
    let sides = (0..dimension).map(side).collect();
    let center = |(_, factors): &(f64, Vec<Factor>)| -> Vec<f64> {
        factors
            .iter()
            .zip(&units)
            .map(|(f, unit)| f.center * unit.0)
            .collect()
    };
    let landmarks = (!opaque).then(|| terms.iter().map(center).collect());
    let function = move |x: &[f64], _, _| {
        let term = |(amplitude, factors): &(f64, Vec<Factor>)| {
            let (mut exponent, mut polynomial) = (Complex64::ZERO, 1.0);
            for ((f, x), unit) in factors.iter().zip(x).zip(&units) {
                let y = x / unit.0 - f.center;
                let phase = y * (f.wavenumber + f.chirp * y);
                exponent += Complex64::new(-0.5 * (y / f.width).powi(2), phase);
                polynomial += f.slope * y;
            }
            amplitude * polynomial * exponent.exp()
        };
        terms.iter().map(term).sum()
    };
    let data = Data::new(dimension, (1, 1, complex), function);
    (Data { landmarks, ..data }, sides)
}

fn sweep(dimension: usize, seeds: u64, finest: f64, most_samples: usize) {
    for seed in 0..seeds {
        let (mut data, sides) = mixture(seed, dimension);
        let relative = Random(!seed).decades(finest, -2.0);
        println!("seed {seed}, goal {relative:e}");
        data.solve(relative, &sides);
        assert!(data.samples <= most_samples, "{} samples", data.samples);
    }
}

#[test]
fn in_one_dimension() {
    sweep(1, 200, -12.0, 60_000);
}

#[test]
fn in_two_dimensions() {
    sweep(2, 48, -11.0, 250_000);
}

#[test]
fn in_three_dimensions() {
    sweep(3, 24, -9.0, 400_000);
}

#[test]
fn in_four_dimensions() {
    sweep(4, 12, -7.0, 1_000_000);
}
