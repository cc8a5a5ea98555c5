//! Mixtures of drifting, spreading, modulated Gaussians: forced under random operators, or carried
//! by linear flows.

use super::generator::Random;
use crate::problems::Problem;
use crate::problems::gaussians::{Flow, Normal, mixture};
use ndarray::{Array1, Array2};
use num_complex::Complex64;

/// `exp(-r^2 / (width^2 (1 + spreading t)))` times a wave in `r = x - start - speed t`.
#[derive(Clone, Copy)]
struct Factor {
    start: f64,
    speed: f64,
    width: f64,
    spreading: f64,
    wavenumber: f64,
}

#[derive(Clone)]
struct Bump {
    height: f64,
    growth: f64,
    factors: Vec<Factor>,
}

impl Bump {
    fn text(&self, complex: bool) -> String {
        let factors = self.factors.iter().zip(["x", "y"]).map(|(f, x)| {
            let r = format!("({x} - ({}) - ({})*t)", f.start, f.speed);
            let wave = if complex { "exp(i*" } else { "cos(" };
            format!(
                "*exp(-{r}^2/({}*(1 + {}*t)))*{wave}({})*{r})",
                f.width * f.width,
                f.spreading,
                f.wavenumber
            )
        });
        format!(
            "({})*exp(({})*t){}",
            self.height,
            self.growth,
            factors.collect::<String>()
        )
    }

    /// The derivative of `text` in time.
    fn rate(&self, complex: bool) -> String {
        let terms = self.factors.iter().zip(["x", "y"]).map(|(f, x)| {
            let r = format!("({x} - ({}) - ({})*t)", f.start, f.speed);
            let (own, square) = (self.text(complex), f.width * f.width);
            format!(
                " - ({})*d{x}({own}) + {own}*{r}^2*{}/({square}*(1 + {}*t)^2)",
                f.speed, f.spreading, f.spreading
            )
        });
        format!(
            "({})*{}{}",
            self.growth,
            self.text(complex),
            terms.collect::<String>()
        )
    }

    fn value(&self, point: &[f64], t: f64, complex: bool) -> Complex64 {
        let factor = |(f, x): (&Factor, &f64)| {
            let r = x - f.start - f.speed * t;
            let wave = Complex64::cis(f.wavenumber * r);
            let wave = if complex { wave } else { wave.re.into() };
            wave * (-r * r / (f.width * f.width * (1.0 + f.spreading * t))).exp()
        };
        let product: Complex64 = self.factors.iter().zip(point).map(factor).product();
        self.height * (self.growth * t).exp() * product
    }
}

fn bumps(random: &mut Random, dimension: usize) -> Vec<Bump> {
    let offsets: Vec<_> = (0..dimension)
        .map(|_| random.within(-30.0, 30.0) * random.pick(&[0.0, 1.0]))
        .collect();
    let wind = random.within(-4.0, 4.0);
    let apart = 3.0 / (dimension * dimension) as f64;
    let bump = |_| Bump {
        height: random.within(0.2, 1.0) * random.pick(&[1.0, -1.0]),
        growth: random.within(-1.0, 0.3),
        factors: offsets
            .iter()
            .map(|offset| Factor {
                start: offset + random.within(-apart, apart),
                speed: wind + random.within(-apart, apart) / 2.0,
                width: random.within(0.6, 2.0),
                spreading: random.within(0.0, 2.0),
                wavenumber: random.within(-apart, apart),
            })
            .collect(),
    };
    let count = 1 + (offsets[0].abs() as usize + wind.abs() as usize) % 3;
    (0..count).map(bump).collect()
}

/// An operator on `W`.
fn operator(random: &mut Random, dimension: usize, complex: bool, near: f64) -> String {
    let mut terms = vec![match random.pick(&[0, 1, 2]) {
        0 if complex => format!("{}*i*lap(W)", random.within(0.1, 1.0)),
        1 => format!(
            "dx(({} + 0.05*tanh(x - ({near}) - t))*dx(W))",
            random.within(0.06, 0.5)
        ),
        _ => format!("{}*lap(W)", random.within(0.01, 1.0)),
    }];
    let mut sometimes = |share: f64, term: &str| {
        if random.chance(share) {
            terms.push(format!("({})*{term}", random.within(-1.0, 1.0)));
        }
    };
    sometimes(0.5, "3*cos(2*t)*dx(W)");
    sometimes(0.3, &format!("0.5*dx((x - ({near}))*W)"));
    sometimes(
        0.3,
        if complex {
            "2*i*sin(x/2)*W"
        } else {
            "sin(x/2 + t)*W"
        },
    );
    sometimes(0.25, if complex { "i*abs2(W)*W" } else { "W*dx(W)" });
    sometimes(0.15, "0.3*W^3");
    sometimes(if dimension == 1 { 0.1 } else { 0.0 }, "0.05*dx(dx(dx(W)))");
    sometimes(
        if dimension == 2 { 0.5 } else { 0.0 },
        &format!("0.3*(x - ({near}))*dy(W)"),
    );
    terms.join(" + ")
}

pub fn forced(random: &mut Random, _tolerance: f64) -> Problem {
    let (dimension, complex) = (random.pick(&[1, 1, 1, 1, 2]), random.chance(0.4));
    let (bumps, end) = (bumps(random, dimension), random.within(0.3, 2.5));
    let sum = |part: fn(&Bump, bool) -> String| {
        bumps
            .iter()
            .map(|bump| part(bump, complex))
            .collect::<Vec<_>>()
            .join(" + ")
    };
    let operator = operator(random, dimension, complex, bumps[0].factors[0].start);
    let (own, exact) = (operator.replace('W', "u"), operator.replace('W', "e"));
    let equation = format!(
        "e = {}; u_t = {own} + ({} - ({exact}))",
        sum(Bump::text),
        sum(Bump::rate)
    );
    let span = |f: &Factor| {
        (
            f.start + f.speed * end - 32.0,
            f.start + f.speed * end + 32.0,
            1200 / dimension.pow(3),
        )
    };
    let grid: Vec<_> = bumps[0].factors.iter().map(span).collect();
    let initial = format!("u = {}", sum(Bump::text));
    let value = move |x: &[f64]| bumps.iter().map(|bump| bump.value(x, end, complex)).sum();
    let mut problem =
        Problem::new("manufactured", &equation, &initial, end, &grid).complex("u", value);
    problem.complex = complex;
    problem
}

/// A linear flow without a source: its solution fills the modes as no manufactured one does.
pub fn linear_flow(random: &mut Random, _tolerance: f64) -> Problem {
    let dimension = random.pick(&[1, 2, 2]);
    let matrix = Array2::from_shape_fn((dimension, dimension), |_| random.within(-0.7, 0.5));
    let winds = Array1::from_shape_fn(dimension, |_| random.within(-3.0, 3.0));
    let diffusion = Array1::from_shape_fn(dimension, |_| {
        random.within(0.0, 0.7) * random.pick(&[0.0, 0.1, 1.0])
    });
    let names = &["x", "y"][..dimension];
    let terms = names.iter().enumerate().map(|(i, x)| {
        let drift: String = names
            .iter()
            .enumerate()
            .map(|(j, y)| format!(" + ({})*{y}", matrix[[i, j]]))
            .collect();
        format!(
            " + {}*u_{x}{x} - d{x}((({})*cos(t){drift})*u)",
            diffusion[i], winds[i]
        )
    });
    let equation = format!("u_t = 0{}", terms.collect::<String>());
    let mut bump = || {
        let mut draw = |from, to| {
            (0..dimension)
                .map(|_| random.within(from, to))
                .collect::<Vec<_>>()
        };
        Normal::new(&draw(-1.5, 1.5), &draw(0.3, 1.5))
    };
    let bumps = [bump(), bump()];
    let forcing = Box::new(move |t: f64| &winds * t.cos());
    let flow = Flow {
        matrix,
        forcing,
        diffusion,
    };
    mixture(
        "linear flow",
        &equation,
        &flow,
        bumps,
        random.within(0.3, 2.5),
        1200 / dimension.pow(3),
    )
}
