//! Periodic axes, and data or coefficients that a host gives as arrays.

use super::features::bump;
use super::generator::Random;
use crate::problems::rings::{self, Motif, Pattern};
use crate::problems::signals::bell;
use crate::problems::{I, Problem, closed};
use std::f64::consts::PI;

/// With no detail that is finer than about `finest`.
fn pattern(random: &mut Random, finest: f64) -> Pattern {
    let count = random.pick(&[1, 2, 2, 3]);
    let term = |_| {
        let (width, power) = (random.scale(finest, 0.3), random.pick(&[1, 1, 2, 3, 5]));
        let motif = match random.pick(&[0, 1, 2, 3]) {
            0 => Motif::Crest { width },
            1 => Motif::Bump { width },
            _ => Motif::Wave {
                harmonic: random.scale(1.0, 2.0 / finest / f64::from(power)) as u32,
                power,
            },
        };
        let place = random.within(-1.0, 1.0) * random.pick(&[0.0, 1.0]);
        (random.scale(1e-3, 1.0), place, motif)
    };
    Pattern((0..count).map(term).collect())
}

/// On top of something wide, which a coarse grid does see.
fn raised(random: &mut Random, finest: f64) -> Pattern {
    let mut pattern = pattern(random, finest);
    pattern.0.push((1.0, 0.0, Motif::Crest { width: 2.0 }));
    pattern
}

pub fn periodic(random: &mut Random, _tolerance: f64) -> Problem {
    let (end, speed) = (random.duration(0.1, 2.0), random.within(-3.0, 3.0));
    let either = |random: &mut Random, finest| random.pick(&[pattern, raised])(random, finest);
    match random.pick(&[0, 0, 1, 2, 3, 4, 5, 6, 7]) {
        0 => rings::spreading(
            &raised(random, 8e-3),
            random.scale(1e-6, 0.1).into(),
            speed,
            end,
        ),
        1 => rings::spreading(
            &either(random, 8e-3),
            I * random.scale(1e-4, 0.1),
            speed,
            end,
        ),
        2 => rings::phase_plate(either(random, 0.1), pattern(random, 0.02), end),
        3 => rings::fed(raised(random, 0.1), pattern(random, 0.01), end),
        4 => rings::flattened(either(random, 0.03), end),
        5 => rings::sawtooth(random.scale(1.0, 40.0) as u32, random.within(1.1, 3.0), end),
        6 => {
            let places = [(); 2].map(|()| random.within(-12.0, 12.0));
            rings::cylinder(places.map(|y| (pattern(random, 0.015), y)), speed, end)
        }
        _ => rings::torus(
            random.pick(&[0.0, 1.0]),
            [(); 2].map(|()| pattern(random, 0.06)),
            speed,
            end,
        ),
    }
}

/// The nodes are so close that a table is its formula to rounding.
pub fn tables(random: &mut Random, _tolerance: f64) -> Problem {
    let (data, end) = (bump(random), random.duration(0.5, 8.0));
    let around = |(from, to): (f64, f64)| (from, to, 401);
    let problem = match random.pick(&[0, 1, 2]) {
        0 => Problem {
            initial: "u = f".into(),
            ..closed::heat(data, random.within(-2.0, 2.0), random.scale(0.01, 1.0), end)
        }
        .tabulating("f", around(data.span()), move |x| data.at(x)),
        1 => {
            let speed = random.within(4.0, 20.0) * random.sign() / end;
            let width = data.width * random.within(1.0, 2.0);
            let height = random.scale(0.01, 1.0) * speed.abs() / width;
            let absorber = bell(height, data.center + 0.5 * speed * end, width);
            Problem {
                equation: format!("u_t = -({speed})*u_x - f*u"),
                ..closed::absorber(data, speed, absorber, end)
            }
            .tabulating("f", around(absorber.span()), move |x| absorber.at(x))
        }
        _ => {
            let data = raised(random, 0.02);
            Problem {
                initial: "u = f".into(),
                ..rings::spreading(&data, random.scale(1e-6, 0.1).into(), 1.0, end)
            }
            .tabulating("f", (-PI, PI, 8001), move |x| data.at(x))
        }
    };
    Problem {
        uncertainty: 1e-11,
        ..problem
    }
}
