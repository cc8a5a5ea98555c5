//! Problems with the period 2 pi, whose detail can lie between the nodes of a coarse grid.

use super::{I, Problem};
use num_complex::Complex64;
use rustfft::FftPlanner;
use std::f64::consts::{PI, TAU};

/// Errors are measured at a prime number of points, which no grid shares.
const POINTS: usize = 4099;

#[derive(Clone, Copy)]
pub enum Motif {
    /// `cos(harmonic*s)^power`.
    Wave { harmonic: u32, power: i32 },
    /// `exp((cos(s) - 1)/width^2)`.
    Crest { width: f64 },
    /// `exp(-(s/width)^2)`, which must have died out at the ends of the period.
    Bump { width: f64 },
}

/// A sum of motifs, each with its height and its place.
#[derive(Clone)]
pub struct Pattern(pub Vec<(f64, f64, Motif)>);

impl Pattern {
    pub fn text(&self, x: &str) -> String {
        let term = |&(height, place, motif): &(f64, f64, Motif)| {
            let s = format!("({x} - ({place}))");
            match motif {
                Motif::Wave { harmonic, power } => {
                    format!("({height})*cos({harmonic}*{s})^{power}")
                }
                Motif::Crest { width } => format!("({height})*exp((cos({s}) - 1)/{width}^2)"),
                Motif::Bump { width } => format!("({height})*exp(-({s}/{width})^2)"),
            }
        };
        format!("({})", Vec::from_iter(self.0.iter().map(term)).join(" + "))
    }

    pub fn at(&self, x: f64) -> f64 {
        let term = |&(height, place, motif): &(f64, f64, Motif)| {
            let s = (x - place + PI).rem_euclid(TAU) - PI;
            height
                * match motif {
                    Motif::Wave { harmonic, power } => (f64::from(harmonic) * s).cos().powi(power),
                    Motif::Crest { width } => (-2.0 * ((0.5 * s).sin() / width).powi(2)).exp(),
                    Motif::Bump { width } => (-(s / width).powi(2)).exp(),
                }
        };
        self.0.iter().map(term).sum()
    }
}

pub fn ring(name: &str, rate: &str, data: &str, end: f64) -> Problem {
    let (equation, initial) = (format!("u_t = {rate}"), format!("u = {data}"));
    Problem {
        periods: vec![TAU],
        // A narrow crest rounds its cosine.
        uncertainty: 1e-11,
        ..Problem::new(name, &equation, &initial, end, &[(-PI, PI, POINTS + 1)])
    }
}

/// `u_t = diffusivity*u_xx - speed*u_x`, by a discrete transform at the points of the measurement.
pub fn spreading(data: &Pattern, diffusivity: Complex64, speed: f64, end: f64) -> Problem {
    let (spacing, mut planner) = (TAU / POINTS as f64, FftPlanner::new());
    let nodes = (0..POINTS).map(|j| -PI + j as f64 * spacing);
    let mut values = Vec::from_iter(nodes.map(|x| Complex64::from(data.at(x))));
    planner.plan_fft_forward(POINTS).process(&mut values);
    for (j, value) in values.iter_mut().enumerate() {
        let k = j as f64 - if j > POINTS / 2 { POINTS as f64 } else { 0.0 };
        *value *= ((-diffusivity * k * k - I * speed * k) * end).exp() / POINTS as f64;
    }
    planner.plan_fft_inverse(POINTS).process(&mut values);
    let exact = move |x: &[f64]| values[((x[0] + PI) / spacing).round() as usize % POINTS];
    let named = |factor: String| {
        ring(
            "spreading",
            &format!("{factor}*u_xx - ({speed})*u_x"),
            &data.text("x"),
            end,
        )
    };
    match diffusivity {
        Complex64 { re, im: 0.0 } => named(re.to_string()).real("u", move |x| exact(x).re),
        Complex64 { re, im } => named(format!("({re} + {im}*i)")).complex("u", exact),
    }
}

pub fn phase_plate(data: Pattern, plate: Pattern, end: f64) -> Problem {
    ring(
        "ring plate",
        &format!("i*{}*u", plate.text("x")),
        &data.text("x"),
        end,
    )
    .complex("u", move |x| {
        data.at(x[0]) * Complex64::cis(end * plate.at(x[0]))
    })
}

pub fn fed(data: Pattern, source: Pattern, end: f64) -> Problem {
    ring(
        "fed ring",
        &format!("t*{}", source.text("x")),
        &data.text("x"),
        end,
    )
    .real("u", move |x| {
        data.at(x[0]) + 0.5 * end * end * source.at(x[0])
    })
}

pub fn flattened(data: Pattern, end: f64) -> Problem {
    ring("flattened ring", "-u^3", &data.text("x"), end).real("u", move |x| {
        data.at(x[0]) / (1.0 + 2.0 * end * data.at(x[0]).powi(2)).sqrt()
    })
}

/// Burgers' equation, by the transform of Cole and Hopf. It is the steeper the nearer `floor` is to 1.
pub fn sawtooth(harmonic: u32, floor: f64, end: f64) -> Problem {
    let (k, viscosity) = (f64::from(harmonic), f64::from(harmonic).powi(-2));
    let data = format!("2*sin({k}*x)/({k}*({floor} + cos({k}*x)))");
    ring("sawtooth", &format!("{viscosity}*u_xx - u*u_x"), &data, end).real("u", move |x| {
        2.0 * (k * x[0]).sin() / (k * (floor * end.exp() + (k * x[0]).cos()))
    })
}

/// Carried along x. Each pattern has a bump of its own on the open axis y, around the given place.
pub fn cylinder(patterns: [(Pattern, f64); 2], speed: f64, end: f64) -> Problem {
    let terms = (patterns.iter()).map(|(own, y)| format!("{}*exp(-(y - ({y}))^2)", own.text("x")));
    let data = Vec::from_iter(terms).join(" + ");
    let [a, b] = [patterns[0].1, patterns[1].1];
    let problem = ring("cylinder", &format!("-({speed})*u_x"), &data, end);
    Problem {
        coordinates: "x y".into(),
        grid: vec![(-PI, PI, 1010), (a.min(b) - 5.0, a.max(b) + 5.0, 50)],
        ..problem
    }
    .real("u", move |x| {
        let term =
            |(own, y): &(Pattern, f64)| own.at(x[0] - speed * end) * (-(x[1] - y).powi(2)).exp();
        patterns.iter().map(term).sum()
    })
}

/// The same with both axes periodic.
pub fn torus(base: f64, patterns: [Pattern; 2], speed: f64, end: f64) -> Problem {
    let data = format!(
        "{base} + {}*{}",
        patterns[0].text("x"),
        patterns[1].text("y")
    );
    Problem {
        coordinates: "x y".into(),
        periods: vec![TAU; 2],
        grid: vec![(-PI, PI, 212); 2],
        ..ring("torus", &format!("-({speed})*u_y"), &data, end)
    }
    .real("u", move |x| {
        base + patterns[0].at(x[0]) * patterns[1].at(x[1] - speed * end)
    })
}
