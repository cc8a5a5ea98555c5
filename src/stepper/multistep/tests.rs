use super::{History, Multistep, Semilinear, Tables};
use crate::error::Result;
use crate::linalg::{LANES, Pool, Vector};
use crate::stepper::{Gauge, Stepper, Tally};

/// `w' = -(fast + slow) (w - cos t) - sin t` in each mode, of which only `fast` is solved exactly.
struct Relaxation {
    symbol: Vec<f64>,
    slow: f64,
    time: f64,
    tally: Tally,
}

impl Gauge for Relaxation {
    fn tally(&mut self) -> &mut Tally {
        &mut self.tally
    }

    fn relative_error(&mut self) -> Result<f64> {
        Ok(self.tally.errors[0])
    }
}

impl Semilinear for Relaxation {
    fn symbol(&self) -> &[f64] {
        &self.symbol
    }

    fn remainder(&mut self, elapsed: f64, solution: &[f64], out: &mut [f64]) -> Result<()> {
        let (sin, cos) = (self.time + elapsed).sin_cos();
        for (place, out) in out.iter_mut().enumerate() {
            let real = f64::from(place < LANES);
            *out =
                -self.symbol[place] * cos - self.slow * (solution[place] - real * cos) - real * sin;
        }
        Ok(())
    }

    fn unit_norm(&self) -> f64 {
        1.0
    }

    fn noise(&self) -> f64 {
        0.0
    }

    fn allowance(&self) -> f64 {
        f64::INFINITY
    }

    fn largest(&self, _: &mut [f64]) -> Result<()> {
        Ok(())
    }
}

/// Steps that grow to about `longest` and then vary. Gives the error, the tally and the order.
fn relaxed(slow: f64, longest: f64) -> (f64, Tally, usize) {
    let real = (0..LANES).map(|mode| 1.0 - 10_f64.powi(mode as i32));
    let imaginary = (0..LANES).map(|mode| 30.0 * mode as f64);
    let mut system = Relaxation {
        symbol: real.chain(imaginary).collect(),
        slow,
        time: 0.0,
        tally: Tally {
            norms: vec![1.0],
            errors: vec![0.0],
            deviations: vec![0.0],
            strain: 0.0,
        },
    };
    let (mut history, mut tables, pool) = (History::default(), Tables::default(), Pool::default());
    let mut multistep = Multistep {
        history: &mut history,
        tables: &mut tables,
        pool: &pool,
    };
    let (mut from, mut to) = (Vector::zeros(4 * LANES), Vector::default());
    from.chunks_mut(LANES)
        .step_by(2)
        .for_each(|real| real.fill(1.0));
    multistep.start(&mut system, &from).unwrap();
    for step in 0..130 {
        let h = (1e-7 * 1.2_f64.powi(step)).min(longest * (1.0 + 0.1 * f64::from(step).sin()));
        multistep.step(&mut system, h, &from, &mut to).unwrap();
        multistep.accept();
        std::mem::swap(&mut from, &mut to);
        system.time += h;
    }
    let miss = |place: usize| from[place] - f64::from(place < LANES) * system.time.cos();
    let error = (0..2 * LANES)
        .map(|place| miss(place).powi(2))
        .sum::<f64>()
        .sqrt();
    (error, system.tally, history.order())
}

#[test]
fn stiff_modes_do_not_limit_the_step_and_the_twin_covers_the_error() {
    let (error, tally, order) = relaxed(0.3, 0.1);
    assert!(order >= 7 && error < 1e-9, "order {order}, {error:e}");
    assert!(error < tally.deviations[0] && tally.deviations[0] < 30.0 * error);
    assert!(tally.strain < 1.0);
}

#[test]
fn a_step_past_the_stable_range_strains_the_twin() {
    assert!(relaxed(25.0, 0.1).1.strain > 1.0);
}
