//! Problems on the line without closed forms. Each is solved well enough to judge `tolerance`.

use super::closed::line;
use super::fourier::Model;
use super::signals::Feature;
use super::{I, Problem};
use num_complex::Complex64;

/// A real unknown `u` that diffuses; each use replaces what differs.
const DIFFUSION: Model<1> = Model {
    unknowns: ["u"],
    initial: &|_| [Complex64::ZERO],
    symbol: &|k| (-k * k).into(),
    coefficients: &|_| [0.0; 2],
    terms: &|[rate, _], [u]| [rate * u],
    is_flux: false,
    spacing: 0.25,
    step: 0.25,
};

fn around(center: f64, reach: f64) -> (f64, f64) {
    (center - reach, center + reach)
}

/// Fronts that invade zero under `u_t = u_xx + u - u^power`: Fisher's for 2, Allen and Cahn's for 3.
pub fn fronts(data: Feature, power: i32, end: f64, tolerance: f64) -> Problem {
    let reach = ((4.0 * end + data.width.powi(2)) * (end + 8.0 - tolerance.ln())).sqrt();
    let span = around(data.center, reach);
    let problem = line(
        "fronts",
        &format!("u_xx + u - u^{power}"),
        &data.text("x"),
        end,
        span,
    );
    Model {
        initial: &|x| [data.at(x).into()],
        terms: &|_, [u]| [(u.re - u.re.powi(power)).into()],
        spacing: data.width.min(1.5) / 3.5,
        step: 0.3,
        ..DIFFUSION
    }
    .solve(problem, span, tolerance)
}

/// Imaginary time in two wells at `-place` and `place`, the left one lower by `2 tilt place`.
pub fn wells(data: Feature, place: f64, tilt: f64, end: f64, tolerance: f64) -> Problem {
    let rate = format!("u_xx/2 - ((x^2 - {})^2/8 + {tilt}*x)*u", place * place);
    let span = around(0.0, place + 3.5);
    // Far up the walls there is nothing to damp, and their full height would shorten the steps.
    let potential = |x: f64| (x * x - place * place).powi(2).min(1600.0) / 8.0 + tilt * x;
    let mut problem = Model {
        initial: &|x| [data.at(x).into()],
        symbol: &|k| (-k * k / 2.0).into(),
        coefficients: &|x| [-potential(x), 0.0],
        spacing: 0.2,
        step: 0.02,
        ..DIFFUSION
    }
    .solve(
        line("wells", &rate, &data.text("x"), end, span),
        span,
        tolerance,
    );
    // Rounding grows with the seed in the far well, and the distance of two runs is one sample of that.
    problem.uncertainty = (3.0 * problem.uncertainty).min(tolerance / 20.0);
    problem
}

/// Rolls that grow from a Gaussian and saturate, under the Swift-Hohenberg equation.
pub fn rolls(data: Feature, growth: f64, end: f64, tolerance: f64) -> Problem {
    let rate = format!("({})*u - 2*u_xx - u_xxxx - u^3", growth - 1.0);
    let reach = 5.0 * data.width + 4.0 * (end * (growth * end + 8.0 - tolerance.ln())).sqrt();
    let span = around(data.center, reach);
    Model {
        initial: &|x| [data.at(x).into()],
        symbol: &|k| (growth - (1.0 - k * k).powi(2)).into(),
        terms: &|_, [u]| [(-u.re.powi(3)).into()],
        spacing: 0.55,
        step: 0.12,
        ..DIFFUSION
    }
    .solve(
        line("rolls", &rate, &data.text("x"), end, span),
        span,
        tolerance,
    )
}

/// A Gaussian that drifts and diffuses over a sink.
pub fn leaky_drift(
    data: Feature,
    speed: f64,
    diffusivity: f64,
    sink: Feature,
    end: f64,
    tolerance: f64,
) -> Problem {
    let rate = format!("{diffusivity}*u_xx - ({speed})*u_x - {}*u", sink.text("x"));
    let reach = 5.5 * (data.width.powi(2) + 4.0 * diffusivity * end).sqrt();
    let (way, finest) = (speed * end, data.width.min(sink.width));
    let problem = line(
        "leaky drift",
        &rate,
        &data.text("x"),
        end,
        around(data.center + way, reach),
    );
    Model {
        initial: &|x| [data.at(x).into()],
        symbol: &|k| -diffusivity * k * k - I * speed * k,
        coefficients: &|x| [-sink.at(x), 0.0],
        spacing: finest / 3.0,
        step: 1.0 / (speed.abs() / finest + 4.0 * diffusivity / finest.powi(2) + sink.height.abs()),
        ..DIFFUSION
    }
    .solve(
        problem,
        around(data.center + way / 2.0, reach + way.abs() / 2.0),
        tolerance,
    )
}

/// A Gaussian wave packet of unit mass that meets a barrier. `reflects` says whether any of it
/// turns back; if none does, the reference follows only the envelope of the wave.
pub fn scattering(
    data: Feature,
    speed: f64,
    barrier: Feature,
    reflects: bool,
    end: f64,
    tolerance: f64,
) -> Problem {
    let rate = format!("i*(u_xx/2 - {}*u)", barrier.text("x"));
    let initial = format!("{}*exp(i*{speed}*x)", data.text("x"));
    let reach = 5.5 * data.width.hypot(2.0 * end / data.width);
    let (front, finest) = (data.center + speed * end, data.width.min(barrier.width));
    let back = if reflects {
        2.0 * barrier.center - front
    } else {
        front
    };
    let span = (back.min(data.center) - reach, front + reach);
    let problem = line(
        "scattering",
        &rate,
        &initial,
        end,
        (back.min(front) - reach, span.1),
    );
    let spacing = 3.0
        / if reflects {
            8.0 / finest + 2.0 * speed
        } else {
            13.0 / finest
        };
    let mut problem = Model {
        initial: &|x| [data.at(x).into()],
        symbol: &|k| -I * k * (k / 2.0 + speed),
        coefficients: &|x| [barrier.at(x), 0.0],
        terms: &|[potential, _], [u]| [-I * potential * u],
        spacing,
        step: 1.0 / (2.0 * speed / finest + barrier.height.abs()),
        ..DIFFUSION
    }
    .solve(problem, span, tolerance);
    let (_, envelope) = problem.exact.remove(0);
    problem.complex("u", move |x| {
        envelope(x) * Complex64::cis(speed * (x[0] - speed * end / 2.0))
    })
}

/// `height sech(x)` under the focusing cubic Schrödinger equation: a soliton and radiation.
pub fn shedding_soliton(height: f64, end: f64, tolerance: f64) -> Problem {
    let span = around(0.0, (4.0 - tolerance.ln()) * (1.0 + 0.5 * end));
    let problem = line(
        "shedding soliton",
        "i*(0.5*u_xx + abs2(u)*u)",
        &format!("{height}*sech(x)"),
        end,
        span,
    );
    Model {
        initial: &|x| [(height / x.cosh()).into()],
        symbol: &|k| -I * k * k / 2.0,
        terms: &|_, [u]| [I * u.norm_sqr() * u],
        spacing: 0.2,
        step: 0.1,
        ..DIFFUSION
    }
    .solve(
        Problem {
            complex: true,
            ..problem
        },
        span,
        tolerance,
    )
}

/// A hump that steepens under Burgers' equation.
pub fn steepening(data: Feature, viscosity: f64, end: f64, tolerance: f64) -> Problem {
    let span = around(
        data.center,
        data.span().1 - data.center + 6.0 * (viscosity * end).sqrt(),
    );
    let problem = line(
        "steepening",
        &format!("{viscosity}*u_xx - u*u_x"),
        &data.text("x"),
        end,
        span,
    );
    Model {
        initial: &|x| [data.at(x).into()],
        symbol: &|k| (-viscosity * k * k).into(),
        terms: &|_, [u]| [(-u.re * u.re / 2.0).into()],
        is_flux: true,
        spacing: data.width / 6.0,
        step: 0.1,
        ..DIFFUSION
    }
    .solve(problem, span, tolerance)
}

/// A packet on one of two surfaces `+-gap tanh(steepness x)`, which `coupling` joins where they cross.
pub struct Crossing {
    pub data: Feature,
    pub momentum: f64,
    pub mass: f64,
    pub gap: f64,
    pub steepness: f64,
    pub coupling: Feature,
}

impl Crossing {
    pub fn until(&self, end: f64, tolerance: f64) -> Problem {
        let &Crossing {
            data,
            momentum,
            mass,
            gap,
            steepness,
            coupling,
        } = self;
        let equation = format!(
            "V = {gap}*tanh({steepness}*x); W = {}; i*u_t = -u_xx/{1} + V*u + W*v; i*v_t = -v_xx/{1} - V*v + W*u",
            coupling.text("x"),
            2.0 * mass
        );
        let initial = format!("u = {}*exp(i*{momentum}*x); v = 0", data.text("x"));
        let (speed, reach) = (
            momentum / mass,
            6.0 * data.width.hypot(2.0 * end / mass / data.width),
        );
        let span = (data.center - reach, data.center + speed * end + reach);
        let problem = Problem::new(
            "crossing",
            &equation,
            &initial,
            end,
            &[(span.0, span.1, 1000)],
        );
        Model {
            unknowns: ["u", "v"],
            initial: &|x| [data.at(x) * Complex64::cis(momentum * x), Complex64::ZERO],
            symbol: &|k| -I * k * k / (2.0 * mass),
            coefficients: &|x| [gap * (steepness * x).tanh(), coupling.at(x)],
            terms: &|[level, link], [u, v]| {
                [-I * (level * u + link * v), -I * (link * u - level * v)]
            },
            is_flux: false,
            spacing: 3.0 / (momentum + 8.0 / data.width),
            step: 1.0 / (gap + coupling.height + speed * steepness),
        }
        .solve(
            Problem {
                complex: true,
                ..problem
            },
            span,
            tolerance,
        )
    }
}
