//! Quadratic equations that couple the axes, data that lies across them, and weak terms beside.

use super::generator::Random;
use crate::problems::quadratic::Factor::{Derivative, One, Position};
use crate::problems::quadratic::{Gaussian, Term, packets, sheared_growth, term};
use crate::problems::{I, Problem};
use num_complex::Complex64;

fn gaussian(random: &mut Random, directions: &[Vec<f64>], is_complex: bool) -> Gaussian {
    let (dimension, turned) = (directions.len(), f64::from(is_complex));
    let center = Vec::from_iter((0..dimension).map(|_| random.within(-0.6, 0.6)));
    let thinness = directions
        .iter()
        .flatten()
        .fold(1.0, |most, entry| entry.abs().max(most));
    let center = Vec::from_iter(center.iter().map(|place| place / thinness));
    let wavenumbers = Vec::from_iter((0..dimension).map(|_| turned * random.within(-0.7, 0.7)));
    let mut weight = || Complex64::new(random.within(0.4, 0.9), turned * random.within(-0.2, 0.2));
    let weighted = Vec::from_iter(directions.iter().map(|own| (weight(), &own[..])));
    Gaussian::new(&center, &weighted).moving(&wavenumbers)
}

/// Drift and diffusion, waves in lenses and fields, imaginary time, or all of them at once.
pub fn quadratic(random: &mut Random, tolerance: f64) -> Problem {
    let (dimension, kind) = (
        random.pick(&[1, 2, 2, 2, 3]),
        random.pick(&[0, 0, 1, 1, 2, 3]),
    );
    let (drifts, waves, decays) = (kind == 0 || kind == 3, kind == 1 || kind == 3, kind >= 2);
    let mut terms = vec![term(random.within(-0.5, 0.5), One, One)];
    for j in 0..dimension {
        let diffusivity =
            random.within(0.0, 0.4) * f64::from(kind != 1) * random.pick(&[0.01, 1.0]);
        let mass = random.within(0.3, 0.7) * f64::from(waves);
        terms.push(term(diffusivity + I * mass, Derivative(j), Derivative(j)));
        let (damping, trap) = (
            random.within(0.0, 0.3) * f64::from(decays),
            random.within(-0.1, 1.0),
        );
        terms.push(term(
            -damping - I * trap * f64::from(waves),
            Position(j),
            Position(j),
        ));
        terms.push(term(random.within(-1.0, 1.0), Derivative(j), One));
        terms.push(term(
            I * random.within(-1.0, 1.0) * f64::from(waves),
            Position(j),
            One,
        ));
        for k in 0..dimension {
            let strength = random.within(-0.5, 0.5)
                * f64::from(drifts || j != k)
                * random.pick(&[0.0, 1.0, 1.0]);
            terms.push(random.pick(&[
                term(strength, Derivative(j), Position(k)),
                term(strength, Position(k), Derivative(j)),
            ]));
            terms.push(term(
                I * random.within(-0.2, 0.2) * f64::from(waves && j < k),
                Position(j),
                Position(k),
            ));
        }
    }
    terms.retain(|own| own.weight != Complex64::ZERO);
    let varies = random.chance(0.5);
    let modulated = |own: Term| Term {
        depth: random.within(-0.9, 0.9) * f64::from(varies && random.chance(0.4)),
        frequency: random.within(0.5, 6.0),
        ..own
    };
    let terms = Vec::from_iter(terms.into_iter().map(modulated));
    let mut directions = Vec::from_iter(
        (0..dimension).map(|j| Vec::from_iter((0..dimension).map(|k| f64::from(j == k)))),
    );
    if dimension > 1 && random.chance(0.3) {
        let thinness = random.within(2.0, 8.0 / (dimension - 1) as f64);
        directions[0] = Vec::from_iter((0..dimension).map(|_| thinness * random.sign()));
    }
    let is_complex = waves || random.chance(0.15);
    let data = [(); 2].map(|()| gaussian(random, &directions, is_complex));
    let end = random.within(0.3, if dimension == 3 { 1.5 } else { 3.5 });
    packets(dimension, &terms, &data, end, tolerance)
}

pub fn reactions(random: &mut Random, _tolerance: f64) -> Problem {
    let end = random.within(4.0, 12.0);
    sheared_growth(
        random.sign() * random.within(0.7, 1.5),
        random.within(-0.03, 0.05),
        end,
    )
}
