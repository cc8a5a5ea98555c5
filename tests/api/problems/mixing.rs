//! Spectra with gaps, whose harmonics land far beyond them.

use super::Problem;
use super::closed::line;
use super::signals::Feature;
use num_complex::Complex64;

/// Two bright solitons of these heights and speeds that pass through each other at the origin.
pub fn collision(heights: [f64; 2], speeds: [f64; 2]) -> Problem {
    // Far enough apart, before and after, for each to be a soliton of its own to rounding.
    let lowest = heights[0].min(heights[1]);
    let end = 64.0 / lowest / (speeds[0] - speeds[1]);
    let starts = speeds.map(|speed| -0.5 * speed * end);
    let soliton = |k: usize| {
        format!(
            "{0}*sech({0}*(x - ({1})))*exp(i*({2})*x)",
            heights[k], starts[k], speeds[k]
        )
    };
    let span = (-starts[1] - 30.0 / lowest, -starts[0] + 30.0 / lowest);
    let (rate, data) = (
        "i*(0.5*u_xx + abs2(u)*u)",
        format!("{} + {}", soliton(0), soliton(1)),
    );
    let [p, q] = [0, 1].map(|k| Complex64::new(heights[k], speeds[k]));
    let shifts = [(p - q) / (p + q.conj()), (q + p.conj()) / (p - q)].map(|root| root * root);
    let mut problem = line("collision", rate, &data, end, span).complex("u", move |x| {
        let each = |k: usize| {
            let (height, speed) = (heights[k], speeds[k]);
            let phase = speed * x[0] + (height * height - speed * speed) * end / 2.0;
            let wave = shifts[k] * Complex64::new(height * (x[0] + starts[k]), phase).exp();
            2.0 * height * wave / (1.0 + wave.norm_sqr())
        };
        each(0) + each(1)
    });
    problem.uncertainty = 1e-11;
    problem
}

fn over(envelope: Feature) -> (f64, f64) {
    (
        envelope.center - 6.0 * envelope.width,
        envelope.center + 6.0 * envelope.width,
    )
}

/// A real wave packet whose crests a cubic loss flattens.
pub fn flattened_packet(envelope: Feature, wavenumber: f64, loss: f64, end: f64) -> Problem {
    let data = format!("{}*cos({wavenumber}*x)", envelope.text("x"));
    line(
        "flattened packet",
        &format!("-{loss}*u^3"),
        &data,
        end,
        over(envelope),
    )
    .real("u", move |x| {
        let first = envelope.at(x[0]) * (wavenumber * x[0]).cos();
        first / (1.0 + 2.0 * loss * end * first * first).sqrt()
    })
}

/// A wide cloud on which a fine lattice prints its phase.
pub fn lattice(cloud: Feature, wavenumber: f64, depth: f64, end: f64) -> Problem {
    let rate = format!("i*{depth}*cos({wavenumber}*x)*u");
    line("lattice", &rate, &cloud.text("x"), end, over(cloud)).complex("u", move |x| {
        cloud.at(x[0]) * Complex64::cis(depth * end * (wavenumber * x[0]).cos())
    })
}
