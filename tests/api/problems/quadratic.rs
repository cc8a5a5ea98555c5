//! Gaussians under any quadratic equation, by classical Runge-Kutta on their exponents.

use super::Problem;
use num_complex::Complex64;
use std::array::from_fn;

const NAMES: [&str; 3] = ["x", "y", "z"];
const ZERO: Complex64 = Complex64::ZERO;

/// A quadratic form in the coordinates and a constant 1, which comes last.
type Form = [[Complex64; 4]; 4];

/// `exp(v form v / 2)`, with `v = (x, y, z, 1)`.
#[derive(Clone, Copy)]
pub struct Gaussian(pub Form);

#[derive(Clone, Copy)]
pub enum Factor {
    One,
    Position(usize),
    Derivative(usize),
}

/// `weight (1 + depth sin(frequency t))` times two factors, of which the second acts first.
#[derive(Clone, Copy)]
pub struct Term {
    pub weight: Complex64,
    pub factors: [Factor; 2],
    pub depth: f64,
    pub frequency: f64,
}

pub fn term(weight: impl Into<Complex64>, first: Factor, second: Factor) -> Term {
    Term {
        weight: weight.into(),
        factors: [first, second],
        depth: 0.0,
        frequency: 0.0,
    }
}

fn number(value: Complex64) -> String {
    match value.im {
        0.0 => format!("({})", value.re),
        _ => format!("({} + ({})*i)", value.re, value.im),
    }
}

impl Term {
    fn text(&self) -> String {
        let applied =
            self.factors
                .iter()
                .rev()
                .fold("u".to_owned(), |inner, factor| match factor {
                    Factor::One => inner,
                    Factor::Position(axis) => format!("{}*{inner}", NAMES[*axis]),
                    Factor::Derivative(axis) => format!("d{}({inner})", NAMES[*axis]),
                });
        match self.depth {
            0.0 => format!("{}*{applied}", number(self.weight)),
            depth => format!(
                "{}*(1 + ({depth})*sin({}*t))*{applied}",
                number(self.weight),
                self.frequency
            ),
        }
    }
}

impl Gaussian {
    /// `exp(-sum of weight (direction (x - center))^2)`, with a real or complex weight for each direction.
    pub fn new(center: &[f64], directions: &[(Complex64, &[f64])]) -> Self {
        let mut form = Form::default();
        for (weight, direction) in directions {
            let mut row: [f64; 4] = from_fn(|axis| *direction.get(axis).unwrap_or(&0.0));
            row[3] = -direction
                .iter()
                .zip(center)
                .map(|(a, b)| a * b)
                .sum::<f64>();
            form = from_fn(|j| from_fn(|k| form[j][k] - 2.0 * weight * row[j] * row[k]));
        }
        Gaussian(form)
    }

    pub fn moving(mut self, wavenumbers: &[f64]) -> Self {
        for (axis, wavenumber) in wavenumbers.iter().enumerate() {
            self.0[axis][3].im += wavenumber;
            self.0[3][axis].im += wavenumber;
        }
        self
    }

    fn text(&self) -> String {
        let name = |axis: usize| NAMES.get(axis).unwrap_or(&"1");
        let pairs = (0..4).flat_map(|j| (j..4).map(move |k| (j, k)));
        let summand = |(j, k): (usize, usize)| {
            let weight = self.0[j][k] * if j == k { 0.5 } else { 1.0 };
            (weight != ZERO).then(|| format!("{}*{}*{}", number(weight), name(j), name(k)))
        };
        format!(
            "exp({})",
            Vec::from_iter(pairs.filter_map(summand)).join(" + ")
        )
    }

    pub fn at(&self, x: &[f64]) -> Complex64 {
        let v: [f64; 4] = from_fn(|axis| *x.get(axis).unwrap_or(&f64::from(axis == 3)));
        let rows = (0..4).flat_map(|j| (0..4).map(move |k| self.0[j][k] * (0.5 * v[j] * v[k])));
        rows.sum::<Complex64>().exp()
    }

    fn rate(form: &Form, terms: &[Term], t: f64) -> Form {
        let mut rate = Form::default();
        for term in terms {
            let weight = term.weight * (1.0 + term.depth * (term.frequency * t).sin());
            let [a, b] = term.factors.map(|factor| match factor {
                Factor::One => from_fn(|k| f64::from(k == 3).into()),
                Factor::Position(axis) => from_fn(|k| f64::from(k == axis).into()),
                Factor::Derivative(axis) => form[axis],
            });
            rate = from_fn(|j| from_fn(|k| rate[j][k] + weight * (a[j] * b[k] + a[k] * b[j])));
            if let Factor::Derivative(axis) = term.factors[0] {
                rate[3][3] += 2.0 * weight * b[axis];
            }
        }
        rate
    }

    fn carried(&self, terms: &[Term], end: f64, steps: u32) -> Gaussian {
        let (mut form, h) = (self.0, end / f64::from(steps));
        let plus = |a: &Form, factor: f64, b: &Form| -> Form {
            from_fn(|j| from_fn(|k| a[j][k] + factor * b[j][k]))
        };
        for step in 0..steps {
            let (start, mut stage) = (form, form);
            for (at, weight, next) in [
                (0.0, 1.0, 0.5),
                (0.5, 2.0, 0.5),
                (0.5, 2.0, 1.0),
                (1.0, 1.0, 0.0),
            ] {
                let rate = Gaussian::rate(&stage, terms, (f64::from(step) + at) * h);
                (form, stage) = (
                    plus(&form, h * weight / 6.0, &rate),
                    plus(&start, h * next, &rate),
                );
            }
        }
        Gaussian(form)
    }

    /// The center and the deviation of its size along each axis.
    fn extent(&self, dimension: usize) -> Vec<(f64, f64)> {
        let size = |j: usize, k: usize| {
            if j < dimension && k < dimension {
                -self.0[j][k].re
            } else {
                f64::from(j == k)
            }
        };
        let cofactor = |j: usize, k: usize| {
            let ([a, b], [c, d]) = ([1, 2].map(|n| (j + n) % 3), [1, 2].map(|n| (k + n) % 3));
            size(a, c) * size(b, d) - size(a, d) * size(b, c)
        };
        let determinant: f64 = (0..3).map(|k| size(0, k) * cofactor(0, k)).sum();
        let along = |j: usize| {
            let center: f64 = (0..3).map(|k| cofactor(j, k) * self.0[k][3].re).sum();
            (center / determinant, (cofactor(j, j) / determinant).sqrt())
        };
        (0..dimension).map(along).collect()
    }
}

/// A sum of Gaussians under `terms`, with a reference that is good for `tolerance`.
pub fn packets(
    dimension: usize,
    terms: &[Term],
    data: &[Gaussian],
    end: f64,
    tolerance: f64,
) -> Problem {
    let carry = |steps: u32| Vec::from_iter(data.iter().map(|own| own.carried(terms, end, steps)));
    let (mut steps, mut carried) = (500, carry(500));
    let uncertainty = loop {
        steps *= 2;
        let coarse = std::mem::replace(&mut carried, carry(steps));
        let change = |(a, b): (&Gaussian, &Gaussian)| {
            let extent = b.extent(dimension);
            let reach = |axis: usize| {
                extent
                    .get(axis)
                    .map_or(1.0, |(center, width)| center.abs() + width)
            };
            let pairs = (0..4).flat_map(|j| (0..4).map(move |k| (j, k)));
            pairs
                .map(|(j, k)| (a.0[j][k] - b.0[j][k]).norm() * reach(j) * reach(k))
                .sum::<f64>()
        };
        let uncertainty = 1e-13 + coarse.iter().zip(&carried).map(change).sum::<f64>() / 15.0;
        if uncertainty < tolerance / 50.0 || steps > 500_000 {
            break uncertainty;
        }
    };
    let span = |axis: usize| {
        let extents = carried.iter().map(|own| own.extent(dimension)[axis]);
        let ends = extents.fold((f64::MAX, f64::MIN), |(low, high), (center, width)| {
            (
                low.min(center - 7.0 * width),
                high.max(center + 7.0 * width),
            )
        });
        (ends.0, ends.1, [2000, 200, 47][dimension - 1])
    };
    let grid = Vec::from_iter((0..dimension).map(span));
    let equation = format!(
        "u_t = {}",
        Vec::from_iter(terms.iter().map(Term::text)).join(" + ")
    );
    let initial = format!(
        "u = {}",
        Vec::from_iter(data.iter().map(Gaussian::text)).join(" + ")
    );
    let problem = Problem::new("packets", &equation, &initial, end, &grid);
    Problem {
        complex: equation.contains("*i") || initial.contains("*i"),
        uncertainty,
        ..problem.complex("u", move |x| carried.iter().map(|own| own.at(x)).sum())
    }
}

/// `exp(-x^2 - y^2)` under a shear, while it grows logistically at `rate`.
pub fn sheared_growth(shear: f64, rate: f64, end: f64) -> Problem {
    let equation = format!("u_t = -({shear})*y*u_x + ({rate})*u*(1 - u)");
    let (reach, growth) = (5.5 * (shear * end).hypot(1.0), (rate * end).exp());
    let grid = [(-reach, reach, 601), (-5.5, 5.5, 101)];
    Problem::new(
        "sheared growth",
        &equation,
        "u = exp(-x^2 - y^2)",
        end,
        &grid,
    )
    .real("u", move |x| {
        let start = (-(x[0] - shear * end * x[1]).powi(2) - x[1] * x[1]).exp();
        start * growth / (1.0 + start * (growth - 1.0))
    })
}
