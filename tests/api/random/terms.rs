//! Nonlocal terms, backgrounds, and formulas with guards and removable points.

use super::generator::Random;
use crate::problems::Problem;

fn in_own_units(problem: Problem) -> Problem {
    Problem {
        takes_units: false,
        ..problem
    }
}

pub fn nonlocal(random: &mut Random, _tolerance: f64) -> Problem {
    let (width, end) = (random.scale(1e-2, 1e2), random.duration(0.3, 4.0));
    let (center, jump) = (
        width * random.within(-9.0, 9.0),
        width * random.within(0.3, 2.0),
    );
    let (rate, diffusion) = (
        random.within(0.2, 2.0),
        width * width * random.within(0.0, 0.3),
    );
    if random.chance(0.15) {
        // A round vortex is not moved by its own flow.
        let equation = format!(
            "psi = -invlap(u); u_t = {rate}*(dx(psi)*u_y - dy(psi)*u_x) + {}*lap(u)",
            diffusion + 1e-3 * width * width
        );
        let square = width * width * (1.0 + 4e-3 * end) + 4.0 * diffusion * end;
        let reach = 6.0 * square.sqrt();
        let initial = format!("u = exp(-((x - ({center}))^2 + y^2)/{width}^2)");
        let grid = [(center - reach, center + reach, 60), (-reach, reach, 60)];
        let exact = move |x: &[f64]| {
            width * width / square * (-((x[0] - center).powi(2) + x[1] * x[1]) / square).exp()
        };
        return in_own_units(
            Problem::new("vortex", &equation, &initial, end, &grid).real("u", exact),
        );
    }
    let spread = match random.chance(0.5) {
        true => format!("convolve(exp(-(x/{jump})^2)/({jump}*sqrt(pi)), u)"),
        false => format!("multiplier(exp(-({jump}*kx)^2/4), u)"),
    };
    // A Poisson number of jumps, each of which adds to the variance.
    let exact = move |x: &[f64]| {
        let mut weight = (-rate * end).exp();
        let terms = (0..80).map(|count| {
            let square = width * width + 4.0 * diffusion * end + f64::from(count) * jump * jump;
            let term = weight * width / square.sqrt() * (-(x[0] - center).powi(2) / square).exp();
            weight *= rate * end / f64::from(count + 1);
            term
        });
        terms.sum()
    };
    let equation = format!("u_t = {rate}*({spread} - u) + {diffusion}*u_xx");
    let initial = format!("u = exp(-((x - ({center}))/{width})^2)");
    let grid = [(center - 60.0 * width, center + 60.0 * width, 1201)];
    in_own_units(Problem::new("jumps", &equation, &initial, end, &grid).real("u", exact))
}

/// Travelling fronts, beside a background that stands still and has another width.
pub fn backgrounds(random: &mut Random, _tolerance: f64) -> Problem {
    let (width, center, end) = (
        random.scale(1e-2, 1e2),
        random.within(-3.0, 3.0),
        random.duration(1.0, 10.0),
    );
    let (equation, speed) = match random.within(0.1, 0.9) {
        viscosity if random.chance(0.5) => {
            let pull = 4.0 * viscosity;
            (
                format!(
                    "u_t = {}*u_xx - {}*u*u_x",
                    viscosity * width * width,
                    pull * width
                ),
                0.5 * pull,
            )
        }
        threshold => (
            format!(
                "u_t = {}*u_xx + 2*u*(1 - u)*(u - {threshold})",
                width * width / 4.0
            ),
            0.5 - threshold,
        ),
    };
    let exact = move |x: &[f64]| 0.5 - 0.5 * (x[0] / width - center - speed * end).tanh();
    let initial = format!("u = (1 - tanh(x/{width} - ({center})))/2");
    let grid = [(-60.0 * width, 60.0 * width, 1201)];
    let background = Some(format!(
        "u = (1 - tanh(x/{}))/2",
        width * random.within(0.6, 1.8)
    ));
    in_own_units(Problem {
        background,
        ..Problem::new("front", &equation, &initial, end, &grid).real("u", exact)
    })
}

pub fn formulas(random: &mut Random, _tolerance: f64) -> Problem {
    type Profile = (&'static str, fn(f64) -> f64);
    let (text, profile) = random.pick::<Profile>(&[
        ("sin(s)/s", |s| s.sin() / s),
        ("(1 - cos(s))/s^2", |s| 2.0 * ((0.5 * s).sin() / s).powi(2)),
        ("(1 - exp(-s^2))/s^2", |s| -(-s * s).exp_m1() / (s * s)),
        ("where(s > -1e3, log1p(s^2)/9, log(s))", |s| {
            (s * s).ln_1p() / 9.0
        }),
        ("asinh(s)", f64::asinh),
    ]);
    let (width, place) = (
        random.within(0.8, 2.0),
        random.within(-1.0, 1.0) * random.pick(&[0.0, 1.0]),
    );
    let (rate, end) = (random.within(-0.5, 0.5), random.duration(0.5, 3.0));
    let equation = format!("s = (x - ({place}))/{width}; u_t = ({rate})*({text})*u");
    let exact = move |x: &[f64]| (rate * end * profile((x[0] - place) / width) - x[0] * x[0]).exp();
    // No point of the grid is the removable one.
    let grid = [(-9.000_123, 9.0, 601)];
    in_own_units(Problem::new("formula", &equation, "u = exp(-x^2)", end, &grid).real("u", exact))
}

/// A top hat and a point mass that drift and spread.
pub fn rough_starts(random: &mut Random, _tolerance: f64) -> Problem {
    let (width, end) = (random.scale(1e-2, 1e2), random.duration(0.2, 3.0));
    let (center, speed) = (
        width * random.within(-9.0, 9.0),
        width * random.within(-3.0, 3.0),
    );
    let (diffusion, mass) = (
        width * width * random.within(0.1, 1.0),
        width * random.pick(&[0.0, 0.7]),
    );
    let spread = (4.0 * diffusion * end).sqrt();
    let exact = move |x: &[f64]| {
        let y = x[0] - center - speed * end;
        let hat = libm::erf((y + width) / spread) - libm::erf((y - width) / spread);
        0.5 * hat
            + mass * (-((y - 2.0 * width) / spread).powi(2)).exp()
                / (spread * std::f64::consts::PI.sqrt())
    };
    let equation = format!("u_t = {diffusion}*u_xx - ({speed})*u_x");
    let initial = format!(
        "y = x - ({center}); u = step({width} - abs(y)) + {mass}*delta(y - {})",
        2.0 * width
    );
    let grid = [(center - 40.0 * width, center + 40.0 * width, 1201)];
    in_own_units(Problem::new("rough start", &equation, &initial, end, &grid).real("u", exact))
}
