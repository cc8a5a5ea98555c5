//! Systems of two unknowns on the line with closed forms. The second unknown starts at zero.

use super::Problem;
use super::closed::{POINTS, diffused, joined, shifted, transform};
use super::fourier::Series;
use super::signals::Feature;

fn pair(name: &str, equation: &str, data: Feature, end: f64, (from, to): (f64, f64)) -> Problem {
    let initial = format!("u = {}; v = 0", data.text("x"));
    Problem::new(name, equation, &initial, end, &[(from, to, POINTS)])
}

/// A bump `u` that leaves a deposit `v` where it passes `trap`. Both must be Gaussians.
pub fn deposit(data: Feature, speed: f64, trap: Feature, end: f64) -> Problem {
    let equation = format!("u_t = -({speed})*u_x; v_t = {}*u", trap.text("x"));
    let span = joined(shifted(data.span(), speed * end), trap.span());
    pair("deposit", &equation, data, end, span)
        .real("u", move |x| data.at(x[0] - speed * end))
        .real("v", move |x| {
            trap.at(x[0]) * data.integral(x[0] - speed * end, x[0]) / speed
        })
}

/// The wave equation as a system of first order, from rest.
pub fn waves(data: Feature, speed: f64, end: f64) -> Problem {
    let (equation, way) = (
        format!("u_t = -{speed}*v_x; v_t = -{speed}*u_x"),
        speed * end,
    );
    pair(
        "waves",
        &equation,
        data,
        end,
        joined(shifted(data.span(), -way), shifted(data.span(), way)),
    )
    .real("u", move |x| {
        (data.at(x[0] - way) + data.at(x[0] + way)) / 2.0
    })
    .real("v", move |x| {
        (data.at(x[0] - way) - data.at(x[0] + way)) / 2.0
    })
}

/// The Klein-Gordon equation from a Gaussian at rest.
pub fn massive_waves(data: Feature, mass: f64, end: f64) -> Problem {
    let equation = format!("u_t = v; v_t = u_xx - {}*u", mass * mass);
    let reach = end + 7.0 * data.width;
    let [u, v] = [false, true].map(|is_rate| {
        Series::with_transform(reach, 13.0 / data.width, |k| {
            let frequency = k.hypot(mass);
            let (sine, cosine) = (frequency * end).sin_cos();
            (transform(data, k) * if is_rate { -frequency * sine } else { cosine }).into()
        })
    });
    pair(
        "massive waves",
        &equation,
        data,
        end,
        shifted((-reach, reach), data.center),
    )
    .real("u", move |x| u.at(x[0] - data.center).re)
    .real("v", move |x| v.at(x[0] - data.center).re)
}

/// A diffusing Gaussian `u` that decays into `v`, of which only the share `branch` is kept.
pub fn decay_chain(data: Feature, diffusivity: f64, rate: f64, branch: f64, end: f64) -> Problem {
    let equation = format!(
        "u_t = {diffusivity}*u_xx - {rate}*u; v_t = {diffusivity}*v_xx + {}*u",
        branch * rate
    );
    let last = diffused(data, diffusivity * end);
    pair("decay chain", &equation, data, end, last.span())
        .real("u", move |x| last.at(x[0]) * (-rate * end).exp())
        .real("v", move |x| {
            -branch * last.at(x[0]) * (-rate * end).exp_m1()
        })
}
