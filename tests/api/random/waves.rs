//! Nonlinear waves with exponential tails, and systems.

use super::features::bump;
use super::generator::Random;
use crate::problems::signals::{Feature, Shape, bell};
use crate::problems::unforced::{self, Crossing};
use crate::problems::{Problem, closed, mixing, pairs};

pub fn sech_tails(random: &mut Random, tolerance: f64) -> Problem {
    let (data, end) = (bump(random), random.duration(0.3, 3.0));
    let kinds = if tolerance < 1e-8 { 3 } else { 5 };
    match random.pick(&[0, 1, 2, 3, 4][..kinds]) {
        0 => closed::bright_soliton(1.0 / data.width, data.center, random.within(-4.0, 4.0), end),
        1 => closed::solitary_wave(data.center, data.width, end * data.width.powi(3) / 2.0),
        2 => closed::n_wave(
            Feature {
                height: random.scale(0.5, 300.0),
                ..data
            },
            random.scale(0.05, 1.0),
            end,
        ),
        3 => unforced::shedding_soliton(random.within(0.6, 1.6), end.min(2.0), tolerance),
        _ => unforced::steepening(
            Feature {
                shape: Shape::SechSquared,
                ..data
            },
            random.within(0.1, 0.5),
            end,
            tolerance,
        ),
    }
}

pub fn harmonics(random: &mut Random, _tolerance: f64) -> Problem {
    let (envelope, end) = (
        bell(
            random.within(0.5, 1.5),
            random.within(-3.0, 3.0),
            random.within(1.0, 4.0),
        ),
        random.duration(0.3, 3.0),
    );
    let wavenumber = random.scale(3.0, 40.0) / envelope.width;
    match random.pick(&[0, 0, 1, 2]) {
        0 => mixing::collision(
            [(); 2].map(|()| random.within(0.8, 1.3)),
            [random.scale(3.0, 25.0), -random.scale(3.0, 25.0)],
        ),
        1 => mixing::flattened_packet(envelope, wavenumber, random.scale(1e-4, 0.3) / end, end),
        _ => mixing::lattice(envelope, wavenumber, random.scale(1e-3, 3.0) / end, end),
    }
}

/// Two unknowns, of which the second starts at zero.
pub fn systems(random: &mut Random, _tolerance: f64) -> Problem {
    let (data, end) = (bump(random), random.duration(1.0, 15.0));
    match random.pick(&[0, 0, 1, 2, 3]) {
        0 => {
            let speed = random.scale(8.0, 50.0) * random.sign() / end;
            let center = data.center + speed * end * random.within(0.3, 0.9);
            pairs::deposit(
                data,
                speed,
                bell(random.scale(1e-3, 10.0), center, random.within(0.5, 2.0)),
                end,
            )
        }
        1 => pairs::waves(
            Feature {
                shape: random.pick(&[Shape::Gaussian, Shape::SechSquared]),
                ..data
            },
            random.within(0.5, 2.0),
            end,
        ),
        2 => pairs::massive_waves(data, random.within(0.0, 2.0), end),
        _ => pairs::decay_chain(
            data,
            random.scale(0.01, 1.0),
            random.scale(0.1, 5.0) / end,
            random.scale(1e-9, 1.0),
            end,
        ),
    }
}

pub fn surfaces(random: &mut Random, tolerance: f64) -> Problem {
    let (distance, momentum) = (random.within(4.0, 10.0), random.within(12.0, 25.0));
    let crossing = Crossing {
        data: bell(1.0, -distance, random.within(1.0, 1.6)),
        momentum,
        mass: 1.0,
        gap: momentum * random.within(0.2, 0.8),
        steepness: random.within(0.6, 1.6),
        coupling: bell(
            momentum * random.scale(0.01, 0.5),
            0.0,
            random.within(0.8, 1.5),
        ),
    };
    crossing.until(distance / momentum * random.within(1.2, 2.0), tolerance)
}
