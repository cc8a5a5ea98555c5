//! Normal densities under linear drift and diffusion, which stay normal.

use ndarray::{Array1, Array2, Axis};

#[derive(Clone)]
pub struct Normal {
    pub mean: Array1<f64>,
    pub covariance: Array2<f64>,
}

/// The drift `matrix x + forcing(t)` and a diffusivity for each axis.
pub struct Flow {
    pub matrix: Array2<f64>,
    pub forcing: Box<dyn Fn(f64) -> Array1<f64>>,
    pub diffusion: Array1<f64>,
}

impl Normal {
    pub fn new(mean: &[f64], variances: &[f64]) -> Self {
        Normal {
            mean: Array1::from(mean.to_vec()),
            covariance: Array2::from_diag(&Array1::from(variances.to_vec())),
        }
    }

    /// Integrates m' = B m + c and S' = B S + S B^T + 2 D by classical Runge-Kutta.
    pub fn carried(&self, flow: &Flow, end: f64) -> Normal {
        const STEPS: usize = 8000;
        let h = end / STEPS as f64;
        let source = Array2::from_diag(&(2.0 * &flow.diffusion));
        let mut state = self.clone();
        for step in 0..STEPS {
            let (start, mut stage) = (state.clone(), state.clone());
            for (at, weight, next) in [
                (0.0, 1.0, 0.5),
                (0.5, 2.0, 0.5),
                (0.5, 2.0, 1.0),
                (1.0, 1.0, 0.0),
            ] {
                let mean = flow.matrix.dot(&stage.mean) + (flow.forcing)((step as f64 + at) * h);
                let half = flow.matrix.dot(&stage.covariance);
                let covariance = &half + &half.t() + &source;
                state.mean.scaled_add(h * weight / 6.0, &mean);
                state.covariance.scaled_add(h * weight / 6.0, &covariance);
                stage.mean = &start.mean + h * next * mean;
                stage.covariance = &start.covariance + h * next * covariance;
            }
        }
        state
    }

    pub fn density(&self) -> impl Fn(&[f64]) -> f64 + use<> {
        // Elimination leaves the pivots on the diagonal and the multipliers below it.
        let (mean, mut factors) = (self.mean.clone(), self.covariance.clone());
        let size = mean.len();
        for i in 0..size {
            for j in i + 1..size {
                factors[[j, i]] /= factors[[i, i]];
                for k in i + 1..size {
                    factors[[j, k]] -= factors[[j, i]] * factors[[i, k]];
                }
            }
        }
        let height = (std::f64::consts::TAU * &factors.diag())
            .product()
            .sqrt()
            .recip();
        move |x| {
            let (mut rest, mut square) = ([0.0; 6], 0.0);
            for (i, row) in factors.axis_iter(Axis(0)).enumerate() {
                rest[i] = x[i] - mean[i] - (0..i).map(|j| row[j] * rest[j]).sum::<f64>();
                square += rest[i] * rest[i] / row[i];
            }
            height * (-0.5 * square).exp()
        }
    }

    /// The density as text, for a diagonal covariance.
    pub fn text(&self) -> String {
        let axes = ["x", "y", "z", "w", "p", "q"]
            .iter()
            .zip(&self.mean)
            .zip(self.covariance.diag());
        let squares: Vec<_> = axes
            .map(|((x, mean), variance)| format!("({x} - ({mean}))^2/{variance}"))
            .collect();
        let volume = (std::f64::consts::TAU * &self.covariance.diag())
            .product()
            .sqrt();
        format!("exp(-({})/2)/{volume}", squares.join(" + "))
    }

    /// Eight deviations each way, with `count` points on each axis.
    pub fn grid(&self, count: usize) -> Vec<(f64, f64, usize)> {
        let axes = self.mean.iter().zip(self.covariance.diag());
        axes.map(|(mean, variance)| {
            (
                mean - 8.0 * variance.sqrt(),
                mean + 8.0 * variance.sqrt(),
                count,
            )
        })
        .collect()
    }
}

/// `first + second / 2`, carried by `flow`, which `equation` must state.
pub fn mixture(
    name: &str,
    equation: &str,
    flow: &Flow,
    [first, second]: [Normal; 2],
    end: f64,
    points: usize,
) -> super::Problem {
    let initial = format!("u = {} + 0.5*{}", first.text(), second.text());
    let (first, second) = (first.carried(flow, end), second.carried(flow, end));
    let spans = first.grid(points).into_iter().zip(second.grid(points));
    let grid: Vec<_> = spans
        .map(|(a, b)| (a.0.min(b.0), a.1.max(b.1), points))
        .collect();
    let (first, second) = (first.density(), second.density());
    super::Problem::new(name, equation, &initial, end, &grid)
        .real("u", move |x| first(x) + 0.5 * second(x))
}
