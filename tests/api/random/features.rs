//! Features of coefficients and sources, of random place, width and time.

use super::generator::Random;
use crate::problems::closed::{self, Role};
use crate::problems::signals::{Feature, Shape, Signal, bell};
use crate::problems::{Problem, unforced};

/// A Gaussian about one unit wide, often off the origin.
pub fn bump(random: &mut Random) -> Feature {
    let center = random.within(-10.0, 10.0) * random.pick(&[0.0, 1.0]);
    bell(random.within(0.3, 1.0), center, random.within(0.7, 2.0))
}

fn smooth(random: &mut Random) -> Shape {
    random.pick(&[
        Shape::Gaussian,
        Shape::Gaussian,
        Shape::SechSquared,
        Shape::Lorentzian,
    ])
}

/// A smooth feature that changes what passes it at `speed` by a factor of up to some e^3.
fn obstacle(random: &mut Random, center: f64, speed: f64) -> Feature {
    let (width, strength) = (
        random.scale(0.2, 3.0),
        random.scale(1e-3, 1.0) * random.sign(),
    );
    smooth(random).feature(strength * speed.abs() / width, center, width)
}

/// A bump that is carried up to or past an absorber, an amplifier or a phase plate.
pub fn passage(random: &mut Random, end: f64) -> Problem {
    let (data, speed) = (bump(random), random.scale(5.0, 200.0) * random.sign() / end);
    let center = data.center + speed * end * random.within(0.1, 1.0);
    let obstacle = obstacle(random, center, speed);
    random.pick(&[closed::absorber, closed::absorber, closed::phase_plate])(
        data, speed, obstacle, end,
    )
}

pub fn absorbers(random: &mut Random, tolerance: f64) -> Problem {
    let end = random.duration(1.0, 100.0);
    if tolerance < 1e-8 || random.chance(0.7) {
        return passage(random, end);
    }
    let (data, speed) = (bump(random), random.scale(10.0, 60.0) * random.sign() / end);
    let center = data.center + speed * end * random.within(0.3, 0.9);
    let sink = bell(
        random.scale(0.01, 1.0) * speed.abs(),
        center,
        random.within(0.5, 2.0),
    );
    unforced::leaky_drift(
        data,
        speed,
        random.scale(0.01, 1.0) / end,
        sink,
        end,
        tolerance,
    )
}

pub fn barriers(random: &mut Random, tolerance: f64) -> Problem {
    let data = bell(1.0, random.within(-5.0, 5.0), random.within(2.0, 4.0));
    let (reflects, width) = (random.chance(0.5), random.within(0.8, 2.0));
    if tolerance < 1e-6 || random.chance(0.4) {
        let (speed, distance) = (random.scale(50.0, 200.0), random.scale(100.0, 1000.0));
        let barrier = bell(
            speed * random.within(-1.0, 1.0),
            data.center + distance,
            width,
        );
        return closed::fast_packet(
            data,
            speed,
            barrier,
            distance / speed * random.within(1.6, 2.0),
        );
    }
    let (speed, distance, height) = if reflects {
        let speed = random.within(2.0, 4.0);
        (
            speed,
            random.within(8.0, 14.0),
            speed * speed * random.within(-0.3, 0.7),
        )
    } else {
        let speed = random.scale(20.0, 100.0);
        (
            speed,
            random.scale(15.0, 80.0),
            speed * random.within(-1.0, 1.0),
        )
    };
    let end = distance / speed * random.within(1.2, 2.0);
    unforced::scattering(
        data,
        speed,
        bell(height, data.center + distance, width),
        reflects,
        end,
        tolerance,
    )
}

pub fn narrow_wells(random: &mut Random, tolerance: f64) -> Problem {
    let (data, end) = (bump(random), random.duration(0.3, 3.0));
    let center = data.center + data.width * random.within(-1.5, 1.5);
    let height = random.scale(0.01, 2.0) * random.sign() / end;
    if tolerance < 1e-8 || random.chance(0.7) {
        let well = smooth(random).feature(height, center, data.width / random.scale(3.0, 60.0));
        let mut problem = closed::sink(&[data], well, end);
        problem.grid[0].2 *= 2;
        return problem;
    }
    let well = bell(height, center, data.width / random.scale(3.0, 20.0));
    let diffusivity = random.scale(0.1, 3.0) * well.width * well.width / end;
    unforced::leaky_drift(data, 0.0, diffusivity, well, end, tolerance)
}

pub fn moving_sources(random: &mut Random, _tolerance: f64) -> Problem {
    let (data, end) = (bump(random), random.duration(1.0, 100.0));
    if random.chance(0.25) {
        let speed = random.scale(3.0, 40.0) * random.sign() / end;
        let center = data.center + random.within(-15.0, 15.0);
        let source = bell(
            random.scale(0.01, 1.0) * speed.abs(),
            center,
            random.within(0.5, 2.0),
        );
        return closed::trail(data, source, speed, end);
    }
    let speed = random.scale(10.0, 5000.0) * random.sign() / end;
    let center = data.center - speed * end * random.within(0.1, 0.9);
    let beam = obstacle(random, center, speed);
    // A source that took away the whole bump would leave nothing to measure an error against.
    let feeds = beam.height > 0.0 && random.chance(0.7);
    let mut problem = closed::sweep(data, beam, speed, feeds, end);
    // The beam's place is rounded at its distance, which can be thousands of its widths.
    problem.uncertainty += f64::EPSILON * (speed * end / beam.width).abs();
    problem
}

pub fn smooth_signal(random: &mut Random, end: f64) -> Signal {
    let (center, width) = (
        end * random.within(0.05, 0.95),
        end * random.scale(1e-4, 0.1),
    );
    if random.chance(0.6) {
        Signal::pulse(smooth(random).feature(1.0, center, width), end)
    } else {
        Signal::train(
            random.scale(5.0, 3000.0),
            center,
            random.pick(&[2.0, 3.0, 5.0, 9.0]),
            end,
        )
    }
}

pub fn rough_signal(random: &mut Random, end: f64) -> Signal {
    let (time, frequency) = (
        end * random.within(0.05, 0.95),
        random.within(4.0, 40.0) / end,
    );
    match random.pick(&[0, 0, 1, 1, 2, 3, 4]) {
        0 => {
            let shape = random.pick(&[Shape::Triangle, Shape::Parabola, Shape::Rectangle]);
            Signal::pulse(shape.feature(1.0, time, end * random.scale(1e-3, 0.3)), end)
        }
        1 => Signal::square_wave(frequency, random.pick(&[0.0, 0.5, 0.99, 0.9999]), end),
        2 => Signal::rectified(frequency, end),
        3 => Signal::hidden_switch(time, end),
        _ => Signal::saturating(time, end),
    }
}

/// A bump under `signal` in a random role, which is a source only if `may_feed`.
pub fn driven(random: &mut Random, signal: Signal, may_feed: bool) -> Problem {
    let data = bump(random);
    let source = bell(
        1.0,
        data.center + random.within(-12.0, 12.0),
        random.within(0.5, 2.0),
    );
    let roles = [
        Role::Gain,
        Role::Wind,
        Role::Diffusivity,
        Role::Drain,
        Role::Source(source),
    ];
    let role = random.pick(&roles[..4 + usize::from(may_feed)]);
    let diffusivity = random.pick(&[0.0, 0.1, 1.0]) / signal.times.1;
    closed::driven(
        data,
        &signal.with_area(random.scale(0.01, 2.0)),
        role,
        diffusivity,
    )
}

pub fn pulses(random: &mut Random, _tolerance: f64) -> Problem {
    let end = random.duration(3.0, 100.0);
    let signal = if random.chance(0.25) {
        Signal::log_normal(
            1.0 + (end - 1.0) * random.within(0.05, 0.95),
            random.scale(1e-6, 0.1),
            end,
        )
    } else {
        smooth_signal(random, end)
    };
    driven(random, signal, true)
}

pub fn kinks(random: &mut Random, _tolerance: f64) -> Problem {
    let end = random.duration(1.0, 100.0);
    let signal = rough_signal(random, end);
    driven(random, signal, true)
}
