//! Other ways to pose problems: in more dimensions, through callbacks, for long, and late.

use super::features::{bump, driven, passage, rough_signal, smooth_signal};
use super::generator::Random;
use super::{features, waves};
use crate::problems::Problem;
use crate::problems::closed::{self, Role, logistic};
use crate::problems::signals::{Signal, bell};

fn heat(random: &mut Random, end: f64) -> Problem {
    let (speed, diffusivity) = (
        random.within(-5.0, 5.0) / end,
        random.scale(0.01, 2.0) / end,
    );
    closed::heat(bump(random), speed, diffusivity, end)
}

/// A linear problem on the line with one feature in place or time, and without a source.
fn eventful(random: &mut Random, end: f64) -> Problem {
    match random.pick(&[0, 1, 2, 3]) {
        0 => passage(random, end),
        1 => {
            let data = bump(random);
            let (center, width) = (
                data.center + random.within(-1.0, 1.0),
                data.width * random.scale(0.5, 3.0),
            );
            closed::sink(
                &[data],
                bell(random.within(0.5, 4.0) / end, center, width),
                end,
            )
        }
        kind => {
            let signal = if kind == 2 {
                smooth_signal(random, end)
            } else {
                rough_signal(random, end)
            };
            driven(random, signal, false)
        }
    }
}

/// A product of problems on the line, with a feature on a random axis.
fn separable(random: &mut Random, dimension: usize) -> Problem {
    let end = random.duration(1.0, 30.0);
    let mut lines = vec![eventful(random, end)];
    lines.extend((1..dimension).map(|_| heat(random, end)));
    if dimension == 2 && random.chance(0.3) {
        lines[1] = eventful(random, end);
    }
    lines.rotate_left(random.pick(&[0, 1, 2][..dimension]));
    Problem::product(&lines)
}

pub fn plane(random: &mut Random, _tolerance: f64) -> Problem {
    if random.chance(0.85) {
        return separable(random, 2);
    }
    let ([across, along], end) = ([bump(random), bump(random)], random.duration(0.5, 4.0));
    let initial = format!("u = {}*{}", across.text("x"), along.text("y"));
    let grid = [across, along].map(|bump| (bump.span().0, bump.span().1, 180));
    Problem::new("logistic", "u_t = u*(1 - u)", &initial, end, &grid).real("u", move |x| {
        logistic(across.at(x[0]) * along.at(x[1]), end)
    })
}

pub fn space(random: &mut Random, _tolerance: f64) -> Problem {
    separable(random, 3)
}

/// No feature is narrower than the solution, or briefer than a twentieth of the run.
pub fn callbacks(random: &mut Random, _tolerance: f64) -> Problem {
    let (data, end) = (bump(random), random.duration(1.0, 30.0));
    let (time, width) = (
        end * random.within(0.1, 0.9),
        data.width * random.within(1.0, 2.0),
    );
    let stated = |equation: &str, problem| Problem {
        equation: equation.into(),
        ..problem
    };
    let pulse = bell(1.0, time, end * random.within(0.05, 0.2));
    let pulse = bell(random.scale(0.01, 1.0) / pulse.width, time, pulse.width);
    let signal = Signal::pulse(pulse, end);
    match random.pick(&[0, 1, 2, 3, 4]) {
        0 => {
            let speed = width * random.within(4.0, 20.0) * random.sign() / end;
            let absorber = bell(
                random.scale(0.01, 1.0) * speed.abs() / width,
                data.center + speed * time,
                width,
            );
            stated(
                &format!("u_t = -({speed})*u_x - f*u"),
                closed::absorber(data, speed, absorber, end),
            )
            .binding("f", true, move |_, x, _| absorber.at(x[0]))
        }
        1 => stated(
            "u_t = 0.1*u_xx + f*u",
            closed::driven(data, &signal, Role::Gain, 0.1),
        )
        .binding("f", false, move |t, _, _| pulse.at(t)),
        2 => {
            let source = bell(1.0, data.center + random.within(-6.0, 6.0), width);
            stated(
                "u_t = f",
                closed::driven(data, &signal, Role::Source(source), 0.0),
            )
            .binding("f", false, move |t, x, _| pulse.at(t) * source.at(x[0]))
        }
        3 => stated("u_t = f(u)", closed::saturation(data, end.min(4.0))).binding(
            "f",
            true,
            |_, _, u| u * (1.0 - u),
        ),
        _ => Problem {
            initial: "u = f".into(),
            ..closed::heat(data, random.within(-1.0, 1.0), 0.3, end)
        }
        .binding("f", true, move |_, x, _| data.at(x[0])),
    }
}

pub fn long_runs(random: &mut Random, _tolerance: f64) -> Problem {
    let (data, diffusivity) = (bump(random), random.scale(0.1, 2.0));
    match random.pick(&[0, 1, 2, 3, 4]) {
        0 => closed::heat(data, 0.0, diffusivity, random.duration(1e2, 1e9)),
        1 => closed::shaken_well(data, diffusivity, 0.0, 0.0, random.duration(1e2, 1e5)),
        2 => closed::shaken_well(
            data,
            diffusivity,
            random.within(0.1, 3.0),
            random.scale(0.02, 0.5),
            random.duration(50.0, 600.0),
        ),
        3 => closed::coherent_state(random.within(0.5, 6.0), random.duration(30.0, 300.0)),
        _ => closed::bright_soliton(
            1.0 / data.width,
            data.center,
            random.within(-1.0, 1.0),
            random.duration(10.0, 40.0) * data.width,
        ),
    }
}

/// A short run of any of several kinds, for the families that vary how it is called.
pub fn ordinary(random: &mut Random, _tolerance: f64) -> Problem {
    let (data, end) = (bump(random), random.duration(1.0, 10.0));
    match random.pick(&[0, 1, 2, 3, 4]) {
        0 => heat(random, end),
        1 => closed::shaken_well(
            data,
            random.scale(0.1, 2.0),
            random.within(0.5, 3.0),
            random.within(0.5, 3.0),
            end,
        ),
        2 => closed::bright_soliton(1.0 / data.width, data.center, random.within(-2.0, 2.0), end),
        3 => passage(random, end),
        _ => {
            let pulse = bell(
                1.0,
                end * random.within(0.1, 0.9),
                end * random.within(0.05, 0.3),
            );
            driven(random, Signal::pulse(pulse, end), true)
        }
    }
}

/// Starts so late that t is rounded at up to a thousandth of the tolerance.
pub fn late_starts(random: &mut Random, tolerance: f64) -> Problem {
    let delay = random.scale(2e2, tolerance * 1e13).round() * random.pick(&[1.0, 1.0, -1.0]);
    ordinary(random, tolerance).delayed(delay)
}

/// With the stepper or the kind of axis set by the host.
pub fn chosen_methods(random: &mut Random, tolerance: f64) -> Problem {
    let draw = random.pick(&[
        ordinary,
        ordinary,
        waves::sech_tails,
        waves::systems,
        features::absorbers,
    ]);
    let keys = [
        ("stepper", "explicit"),
        ("stepper", "exponential"),
        ("stepper", "multistep"),
        ("basis", "hermite"),
        ("basis", "fourier"),
    ];
    Problem {
        keys: vec![random.pick(&keys)],
        ..draw(random, tolerance)
    }
}
