//! Problems on the line with closed forms, for any values of their parameters.

use super::fourier::Series;
use super::signals::{Feature, Shape, Signal, bell};
use super::{I, Problem, evenly};
use num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};

/// Resolves features a few hundred times narrower than the whole solution.
pub(super) const POINTS: usize = 1500;

pub fn line(name: &str, rate: &str, data: &str, end: f64, (from, to): (f64, f64)) -> Problem {
    let (equation, initial) = (format!("u_t = {rate}"), format!("u = {data}"));
    Problem::new(name, &equation, &initial, end, &[(from, to, POINTS)])
}

pub(super) fn shifted((from, to): (f64, f64), by: f64) -> (f64, f64) {
    (from + by, to + by)
}

pub(super) fn joined(first: (f64, f64), second: (f64, f64)) -> (f64, f64) {
    (first.0.min(second.0), first.1.max(second.1))
}

/// A Gaussian after diffusion; `amount` is the integral of the diffusivity over time.
pub fn diffused(data: Feature, amount: f64) -> Feature {
    let width = (data.width * data.width + 4.0 * amount).sqrt();
    bell(data.height * data.width / width, data.center, width)
}

/// The Fourier transform of a Gaussian about its center.
pub(super) fn transform(data: Feature, k: f64) -> f64 {
    data.height * data.width * PI.sqrt() * (-(k * data.width / 2.0).powi(2)).exp()
}

fn ending_as(name: &str, rate: &str, data: Feature, end: f64, last: Feature) -> Problem {
    line(name, rate, &data.text("x"), end, last.span()).real("u", move |x| last.at(x[0]))
}

/// A Gaussian that drifts and diffuses.
pub fn heat(data: Feature, speed: f64, diffusivity: f64, end: f64) -> Problem {
    let mut last = diffused(data, diffusivity * end);
    last.center += speed * end;
    ending_as(
        "heat",
        &format!("{diffusivity}*u_xx - ({speed})*u_x"),
        data,
        end,
        last,
    )
}

/// A bump carried through an absorber, which amplifies where it is negative.
pub fn absorber(data: Feature, speed: f64, absorber: Feature, end: f64) -> Problem {
    let rate = format!("-({speed})*u_x - {}*u", absorber.text("x"));
    let span = shifted(data.span(), speed * end);
    line("absorber", &rate, &data.text("x"), end, span).real("u", move |x| {
        let origin = x[0] - speed * end;
        data.at(origin) * (-absorber.integral(origin, x[0]) / speed).exp()
    })
}

/// A bump carried through a potential, which turns its phase.
pub fn phase_plate(data: Feature, speed: f64, plate: Feature, end: f64) -> Problem {
    let rate = format!("-({speed})*u_x - i*{}*u", plate.text("x"));
    let span = shifted(data.span(), speed * end);
    line("phase plate", &rate, &data.text("x"), end, span).complex("u", move |x| {
        let origin = x[0] - speed * end;
        data.at(origin) * Complex64::cis(-plate.integral(origin, x[0]) / speed)
    })
}

/// A wave packet that has flown right over a low Gaussian barrier. Each wave in it gains the phase
/// of the WKB series, which is summed to its second term.
pub fn fast_packet(data: Feature, speed: f64, barrier: Feature, end: f64) -> Problem {
    let (from, to) = barrier.span();
    let nodes = evenly((from, to, 61));
    let phase = |k: f64| {
        let density = |&x: &f64| {
            let potential = barrier.at(x);
            let local = (k * k - 2.0 * potential).sqrt();
            let slope = 2.0 * (x - barrier.center) / barrier.width.powi(2) * potential / local;
            -2.0 * potential / (local + k) - slope * slope / (8.0 * local.powi(3))
        };
        nodes.iter().map(density).sum::<f64>() * (to - from) / 60.0
    };
    let reach = 6.5 * data.width.hypot(2.0 * end / data.width);
    let envelope = Series::with_transform(reach, 13.0 / data.width, |k| {
        transform(data, k) * Complex64::cis(phase(speed + k) - k * k * end / 2.0)
    });
    let (rate, center) = (
        format!("i*(u_xx/2 - {}*u)", barrier.text("x")),
        data.center + speed * end,
    );
    let initial = format!("{}*exp(i*{speed}*x)", data.text("x"));
    let mut problem = line(
        "fast packet",
        &rate,
        &initial,
        end,
        shifted((-reach, reach), center),
    );
    // The carrier's phase is rounded, and the series' third term is left out.
    problem.uncertainty += 2.0 * f64::EPSILON * speed * speed * end
        + barrier.height.powi(2) / (speed.powi(7) * barrier.width.powi(3));
    problem.complex("u", move |x| {
        envelope.at(x[0] - center) * Complex64::cis(speed * (x[0] - speed * end / 2.0))
    })
}

/// Bumps at rest that decay at the rate `sink`.
pub fn sink(bumps: &[Feature], sink: Feature, end: f64) -> Problem {
    let texts: Vec<_> = bumps.iter().map(|bump| bump.text("x")).collect();
    let span = bumps.iter().map(Feature::span).reduce(joined).unwrap();
    let (rate, bumps) = (format!("-{}*u", sink.text("x")), bumps.to_vec());
    line("sink", &rate, &texts.join(" + "), end, span).real("u", move |x| {
        bumps.iter().map(|bump| bump.at(x[0])).sum::<f64>() * (-end * sink.at(x[0])).exp()
    })
}

/// A bump at rest under a beam that sweeps over it, and either feeds or drains it.
pub fn sweep(data: Feature, beam: Feature, speed: f64, feeds: bool, end: f64) -> Problem {
    let target = if feeds { data.text("x") } else { "(-u)".into() };
    let rate = format!("{}*{target}", beam.text(&format!("x - ({speed})*t")));
    line("sweep", &rate, &data.text("x"), end, data.span()).real("u", move |x| {
        let dose = beam.integral(x[0] - speed * end, x[0]) / speed;
        data.at(x[0]) * if feeds { 1.0 + dose } else { (-dose).exp() }
    })
}

/// A moving source that leaves a trail.
pub fn trail(data: Feature, source: Feature, speed: f64, end: f64) -> Problem {
    let rate = source.text(&format!("x - ({speed})*t"));
    let path = joined(source.span(), shifted(source.span(), speed * end));
    line(
        "trail",
        &rate,
        &data.text("x"),
        end,
        joined(path, data.span()),
    )
    .real("u", move |x| {
        data.at(x[0]) + source.integral(x[0] - speed * end, x[0]) / speed
    })
}

/// What a signal does to a Gaussian.
#[derive(Clone, Copy)]
pub enum Role {
    Gain,
    Wind,
    Diffusivity,
    /// The rate of a sink under one flank.
    Drain,
    /// The strength of a source of this shape.
    Source(Feature),
}

/// A Gaussian under a signal. A gain or a wind may come with a steady `diffusivity`.
pub fn driven(data: Feature, signal: &Signal, role: Role, diffusivity: f64) -> Problem {
    let Signal { text, times, area } = signal.clone();
    let amount = diffusivity * (times.1 - times.0);
    let diffusing = |term: String, last| {
        let rate = if amount > 0.0 {
            format!("{diffusivity}*u_xx + {term}")
        } else {
            term
        };
        ending_as("driven", &rate, data, times.1, last)
    };
    let (spread, initial) = (diffused(data, amount), data.text("x"));
    let problem = match role {
        Role::Gain => diffusing(
            format!("{text}*u"),
            Feature {
                height: spread.height * area.exp(),
                ..spread
            },
        ),
        Role::Wind => diffusing(
            format!("{text}*u_x"),
            Feature {
                center: spread.center - area,
                ..spread
            },
        ),
        Role::Diffusivity => diffusing(format!("{text}*u_xx"), diffused(spread, area)),
        Role::Drain => {
            let drain = bell(1.0, data.center + data.width, data.width);
            line(
                "drained",
                &format!("-{text}*{}*u", drain.text("x")),
                &initial,
                times.1,
                data.span(),
            )
            .real("u", move |x| data.at(x[0]) * (-area * drain.at(x[0])).exp())
        }
        Role::Source(source) => {
            let span = joined(data.span(), source.span());
            line(
                "fed",
                &format!("{text}*{}", source.text("x")),
                &initial,
                times.1,
                span,
            )
            .real("u", move |x| data.at(x[0]) + area * source.at(x[0]))
        }
    };
    Problem { times, ..problem }
}

pub fn logistic(start: f64, time: f64) -> f64 {
    start / (start + (1.0 - start) * (-time).exp())
}

/// Logistic growth at each point, which lifts the tails of the data into fronts.
pub fn saturation(data: Feature, end: f64) -> Problem {
    let span = Feature {
        width: 1.5 * data.width,
        ..data
    }
    .span();
    line("logistic", "u*(1 - u)", &data.text("x"), end, span)
        .real("u", move |x| logistic(data.at(x[0]), end))
}

/// A Gaussian under the growth rate `peak - stiffness (k^2 - band^2)^2`.
pub fn band(data: Feature, peak: f64, stiffness: f64, band: f64, end: f64) -> Problem {
    let (second, zeroth) = (
        2.0 * stiffness * band * band,
        peak - stiffness * band.powi(4),
    );
    let rate = format!("-{stiffness}*u_xxxx - {second}*u_xx + ({zeroth})*u");
    let amount = stiffness * end;
    let reach = 6.0 * data.width + 26.0 * band * amount.sqrt() + 60.0 * amount.powf(0.25);
    let highest = (band * band + ((40.0 + peak * end) / amount).sqrt()).sqrt();
    let series = Series::with_transform(reach, highest, |k| {
        let growth = -stiffness * k.powi(4) + second * k * k + zeroth;
        (transform(data, k) * (growth * end).exp()).into()
    });
    line(
        "band",
        &rate,
        &data.text("x"),
        end,
        shifted((-reach / 2.0, reach / 2.0), data.center),
    )
    .real("u", move |x| series.at(x[0] - data.center).re)
}

/// A Gaussian density in the well `x^2 / 2`, shaken by the force `force cos(frequency t)`.
pub fn shaken_well(
    data: Feature,
    diffusivity: f64,
    force: f64,
    frequency: f64,
    end: f64,
) -> Problem {
    let rate = format!("{diffusivity}*u_xx + dx((x - {force}*cos({frequency}*t))*u)");
    let orbit = |t: f64| force * (Complex64::cis(frequency * t) / (1.0 + I * frequency)).re;
    let center = orbit(end) + (data.center - orbit(0.0)) * (-end).exp();
    let square = 2.0 * diffusivity + (data.width.powi(2) - 2.0 * diffusivity) * (-2.0 * end).exp();
    let last = bell(
        data.height * data.width / square.sqrt(),
        center,
        square.sqrt(),
    );
    ending_as("shaken well", &rate, data, end, last)
}

/// The ground state of the harmonic oscillator, released at `offset`.
pub fn coherent_state(offset: f64, end: f64) -> Problem {
    let (center, momentum) = (offset * end.cos(), -offset * end.sin());
    let (data, last) = (bell(1.0, offset, SQRT_2), bell(1.0, center, SQRT_2));
    let mut problem = line(
        "coherent state",
        "0.5*i*(u_xx - x^2*u)",
        &data.text("x"),
        end,
        last.span(),
    );
    // In other units the frequency is rounded, and the phase drifts for the whole run.
    problem.uncertainty += f64::EPSILON * end * (1.0 + offset * offset);
    problem.complex("u", move |x| {
        last.at(x[0]) * Complex64::cis(momentum * (x[0] - center / 2.0) - end / 2.0)
    })
}

/// A soliton of the focusing cubic Schrödinger equation.
pub fn bright_soliton(height: f64, center: f64, speed: f64, end: f64) -> Problem {
    let data = format!("{height}*sech({height}*(x - ({center})))*exp(i*({speed})*x)");
    let last = center + speed * end;
    let span = shifted((-32.0 / height, 32.0 / height), last);
    line(
        "bright soliton",
        "i*(0.5*u_xx + abs2(u)*u)",
        &data,
        end,
        span,
    )
    .complex("u", move |x| {
        let phase = speed * x[0] + (height * height - speed * speed) * end / 2.0;
        height / (height * (x[0] - last)).cosh() * Complex64::cis(phase)
    })
}

/// A soliton of the Korteweg-de Vries equation.
pub fn solitary_wave(center: f64, width: f64, end: f64) -> Problem {
    let height = 2.0 / (width * width);
    let at = |center| Shape::SechSquared.feature(height, center, width);
    ending_as(
        "solitary wave",
        "-6*u*u_x - u_xxx",
        at(center),
        end,
        at(center + 2.0 * height * end),
    )
}

/// Burgers' N-wave: the Cole-Hopf transform of 1 plus the Gaussian `potential`.
pub fn n_wave(potential: Feature, viscosity: f64, end: f64) -> Problem {
    let (text, last) = (potential.text("x"), diffused(potential, viscosity * end));
    let slope = 4.0 * viscosity / potential.width.powi(2);
    let data = format!("{slope}*(x - ({}))*{text}/(1 + {text})", potential.center);
    let span = Feature {
        width: 1.3 * last.width,
        ..last
    }
    .span();
    line(
        "N-wave",
        &format!("{viscosity}*u_xx - u*u_x"),
        &data,
        end,
        span,
    )
    .real("u", move |x| {
        4.0 * viscosity * (x[0] - last.center) / last.width.powi(2) * last.at(x[0])
            / (1.0 + last.at(x[0]))
    })
}
