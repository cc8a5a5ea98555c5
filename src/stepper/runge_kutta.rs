//! The eighth-order Runge-Kutta pair of Dormand and Prince (DOP853).

use super::problem::Problem;
use super::trial::{Stepper, Trial};
use crate::error::Result;
use crate::field::{self, MAX_DIMENSION};
use crate::linalg::{Stack, Vector, combine, norm};
use std::ops::Range;

/// The error estimate goes as this power of the step.
const ORDER: f64 = 8.0;

/// Evaluations in a step, with the one at its end.
pub const EVALUATIONS: f64 = 12.0;

/// The method is stable out to `h * radius` of 6.39 on the real axis and 5.96 on the imaginary.
const STABILITY_LIMIT: f64 = 5.85;

/// Vectors in the stack. Stages 5 and 6 take the places of 2 and 3, which nothing reads again.
/// Stage 4 has the last place, which is free for the differences once the step is taken.
const SLOTS: usize = 10;

/// On smooth data the fifth-order difference is far below this share of the third-order one.
/// Above it something jumps within the step, and the usual estimate is up to 30 times too low.
const ROUGH: f64 = 0.06;

/// Modes to a group: enough that a difference is not small in all of them by accident.
const GROUP: usize = 4;

/// The true error of a mode that turns by radians in a step is below this share of the estimate.
const FINE_TRUTH: f64 = 0.5;

/// From this `h * frequency` on, the top modes turn by radians in a step.
const FINE_FROM: f64 = 3.5;

/// For a rate that varies as a wave, the error is this times the fourth divided difference, times the
/// fourth power of the angle that it turns by in the step. That is taken to be below the second.
const WAVE_ERROR: (f64, f64) = (1.6e-8, 6.0);

/// Other shapes have rougher high derivatives than a wave.
const WAVE_MARGIN: f64 = 10.0;

/// The slots and times of the slopes in those differences.
const EVEN_NODES: [(usize, f64); 5] =
    [(0, 0.0), (7, 0.6), (3, 1.0), (2, 1.0 / 3.0), (8, 6.0 / 7.0)];

struct Stage {
    at: f64,
    slot: usize,
    terms: &'static [(usize, f64)],
}

#[rustfmt::skip]
const STAGES: [Stage; 11] = [
    Stage { at: 0.05260015195876773, slot: 1, terms: &[(0, 0.05260015195876773)] },
    Stage { at: 0.0789002279381516, slot: 2, terms: &[(0, 0.0197250569845379),
        (1, 0.0591751709536137)] },
    Stage { at: 0.1183503419072274, slot: 9, terms: &[(0, 0.02958758547680685),
        (2, 0.08876275643042054)] },
    Stage { at: 0.2816496580927726, slot: 1, terms: &[(0, 0.2413651341592667),
        (2, -0.8845494793282861), (9, 0.924834003261792)] },
    Stage { at: 0.3333333333333333, slot: 2, terms: &[(0, 0.037037037037037035),
        (9, 0.17082860872947386), (1, 0.12546768756682242)] },
    Stage { at: 0.25, slot: 4, terms: &[(0, 0.037109375), (9, 0.17025221101954405),
        (1, 0.06021653898045596), (2, -0.017578125)] },
    Stage { at: 0.3076923076923077, slot: 5, terms: &[(0, 0.03709200011850479),
        (9, 0.17038392571223998), (1, 0.10726203044637328), (2, -0.015319437748624402),
        (4, 0.008273789163814023)] },
    Stage { at: 0.6512820512820513, slot: 6, terms: &[(0, 0.6241109587160757),
        (9, -3.3608926294469414), (1, -0.868219346841726), (2, 27.59209969944671),
        (4, 20.154067550477894), (5, -43.48988418106996)] },
    Stage { at: 0.6, slot: 7, terms: &[(0, 0.47766253643826434), (9, -2.4881146199716677),
        (1, -0.590290826836843), (2, 21.230051448181193), (4, 15.279233632882423),
        (5, -33.28821096898486), (6, -0.020331201708508627)] },
    Stage { at: 0.8571428571428571, slot: 8, terms: &[(0, -0.9371424300859873),
        (9, 5.186372428844064), (1, 1.0914373489967295), (2, -8.149787010746927),
        (4, -18.52006565999696), (5, 22.739487099350505), (6, 2.4936055526796523),
        (7, -3.0467644718982196)] },
    Stage { at: 1.0, slot: 3, terms: &[(0, 2.273310147516538), (9, -10.53449546673725),
        (1, -2.0008720582248625), (2, -17.9589318631188), (4, 27.94888452941996),
        (5, -2.8589982771350235), (6, -8.87285693353063), (7, 12.360567175794303),
        (8, 0.6433927460157636)] },
];

#[rustfmt::skip]
const SOLUTION: &[(usize, f64)] =
    &[(0, 0.054293734116568765), (2, 4.450312892752409), (4, 1.8915178993145003),
        (5, -5.801203960010585), (6, 0.3111643669578199), (7, -0.1521609496625161),
        (8, 0.20136540080403034), (3, 0.04471061572777259)];

#[rustfmt::skip]
const FIFTH_ORDER_DIFFERENCE: &[(usize, f64)] =
    &[(0, 0.01312004499419488), (2, -1.2251564463762044), (4, -0.4957589496572502),
        (5, 1.6643771824549864), (6, -0.35032884874997366), (7, 0.3341791187130175),
        (8, 0.08192320648511571), (3, -0.022355307863886294)];

#[rustfmt::skip]
const THIRD_ORDER_DIFFERENCE: &[(usize, f64)] =
    &[(0, -0.18980075407240762), (2, 4.450312892752409), (4, 1.8915178993145003),
        (5, -5.801203960010585), (6, -0.4226823213237919), (7, -0.1521609496625161),
        (8, 0.20136540080403034), (3, 0.02265179219836082)];

fn scaled<'a>(
    terms: &[(usize, f64)],
    by: f64,
    out: &'a mut [(usize, f64); SLOTS],
) -> &'a [(usize, f64)] {
    for (out, &(slot, weight)) in out.iter_mut().zip(terms) {
        *out = (slot, weight * by);
    }
    &out[..terms.len()]
}

#[derive(Default)]
pub struct RungeKutta {
    stages: Vector,
    /// By axis and mode, of the differences from the results of fifth and of third order.
    energies: [[Vec<f64>; MAX_DIMENSION]; 2],
}

impl RungeKutta {
    /// Lends the room of the stages, which is idle between steps. It may hold anything.
    pub fn lend_scratch(&mut self, len: usize) -> &mut [f64] {
        self.stages.at_least(len)
    }

    fn measure_differences(&mut self, problem: &Problem<'_>, h: f64) -> Result<()> {
        let shape = problem.system.shape();
        let stride = shape.len();
        let (values, difference) = self.stages[..SLOTS * stride].split_at_mut((SLOTS - 1) * stride);
        let mut terms = [(0, 0.0); SLOTS];
        let tables = [FIFTH_ORDER_DIFFERENCE, THIRD_ORDER_DIFFERENCE];
        for (weights, energies) in tables.into_iter().zip(&mut self.energies) {
            let terms = scaled(weights, h, &mut terms);
            combine(
                &[],
                Stack { values, stride },
                terms,
                difference,
                problem.pool,
            );
            field::mode_energies(shape, difference, problem.scale.weights(), energies);
            for energies in &mut energies[..shape.dimension] {
                problem.ranks.sum(energies)?;
            }
        }
        Ok(())
    }

    /// Both differences of the pair follow odd derivatives of the rate. A formula of t can make those
    /// vanish just where the even one that decides the error is largest, so that is estimated too.
    fn error_from_even_derivatives(&mut self, problem: &Problem<'_>, h: f64) -> Result<f64> {
        let (shape, mut sizes) = (problem.system.shape(), [0.0; 2]);
        let stride = shape.len();
        let (values, difference) = self.stages[..SLOTS * stride].split_at_mut((SLOTS - 1) * stride);
        for (nodes, size) in [&EVEN_NODES[..3], &EVEN_NODES].into_iter().zip(&mut sizes) {
            let terms = EVEN_NODES.map(|(slot, time)| {
                let others = nodes.iter().filter(|other| other.0 != slot);
                (
                    slot,
                    h / others.map(|other| time - other.1).product::<f64>(),
                )
            });
            combine(
                &[],
                Stack { values, stride },
                &terms[..nodes.len()],
                difference,
                problem.pool,
            );
            let fields = difference
                .chunks(shape.field_len())
                .zip(problem.scale.weights());
            *size = fields
                .map(|(field, weight)| (weight * norm(field)).powi(2))
                .sum();
        }
        problem.ranks.sum(&mut sizes)?;
        let [second, fourth] = sizes.map(f64::sqrt);
        let squared_angle = (12.0 * fourth / second).min(WAVE_ERROR.1.powi(2));
        Ok(WAVE_MARGIN * WAVE_ERROR.0 * fourth * squared_angle.powi(2))
    }

    /// The squared error in all modes, and in the lower half of them.
    fn squared_errors(&self, dimension: usize, may_jump: bool) -> (f64, f64) {
        let [fifth, third] = &self.energies;
        let (mut total, mut lower) = (0.0, f64::INFINITY);
        for (fifth, third) in fifth.iter().zip(third).take(dimension) {
            let squared =
                |modes: Range<usize>| squared_error(&fifth[modes.clone()], &third[modes], may_jump);
            let half = (fifth.len() / 2).next_multiple_of(GROUP).min(fifth.len());
            let halves = [squared(0..half), squared(half..fifth.len())];
            let sum = halves[0] + halves[1];
            (total, lower) = (if sum <= total { total } else { sum }, lower.min(halves[0]));
        }
        (total, lower)
    }
}

impl Stepper<Problem<'_>> for RungeKutta {
    fn step(
        &mut self,
        problem: &mut Problem<'_>,
        h: f64,
        from: &Vector,
        to: &mut Vector,
    ) -> Result<Trial> {
        let (stride, pool) = (from.len(), problem.pool);
        let values = self.stages.at_least(SLOTS * stride);
        values[..stride].copy_from_slice(problem.slope);
        let mut terms = [(0, 0.0); SLOTS];
        to.reshape(stride);
        for stage in &STAGES {
            let terms = scaled(stage.terms, h, &mut terms);
            combine(from, Stack { values, stride }, terms, to, pool);
            let slope = &mut values[stage.slot * stride..][..stride];
            problem.system.rhs(stage.at * h, to, slope)?;
        }
        let terms = scaled(SOLUTION, h, &mut terms);
        combine(from, Stack { values, stride }, terms, to, pool);

        problem.scale.measure(to)?;
        self.measure_differences(problem, h)?;
        let dimension = problem.system.shape().dimension;
        let (total, lower) = self.squared_errors(dimension, problem.may_jump);
        let (mut coarse_error, fine_error) = match h * problem.top_frequency > FINE_FROM {
            true => (lower.sqrt(), FINE_TRUTH * (total - lower).sqrt()),
            false => (total.sqrt(), 0.0),
        };
        if problem.is_unsteady {
            let least = self.error_from_even_derivatives(problem, h)?;
            // Written so that a NaN stays one.
            if coarse_error + fine_error < least {
                coarse_error = least - fine_error;
            }
        }
        Ok(Trial {
            coarse_error,
            fine_error,
            order: ORDER,
            is_sharp: false,
        })
    }

    fn stability_limit(&self) -> f64 {
        STABILITY_LIMIT
    }
}

/// The squared error in some modes, from the energies of both differences there.
///
/// The ratio of the two tells how much better the result is than either, but only within modes of
/// one time scale: a slow, large mode would vouch for a fast, small one. So they go in groups.
fn squared_error(fifth: &[f64], third: &[f64], may_jump: bool) -> f64 {
    let group = |(fifth, third): (&[f64], &[f64])| {
        let (fifth, third): (f64, f64) = (fifth.iter().sum(), third.iter().sum());
        match fifth {
            0.0 => 0.0,
            _ if may_jump && fifth > ROUGH * ROUGH * third => fifth.max(third),
            _ => fifth * (fifth / (fifth + 0.01 * third)),
        }
    };
    fifth
        .chunks(GROUP)
        .zip(third.chunks(GROUP))
        .map(group)
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_integrate_polynomials_of_degree_seven() {
        let mut times = [0.0; SLOTS];
        for stage in &STAGES {
            times[stage.slot] = stage.at;
            let sum: f64 = stage.terms.iter().map(|term| term.1).sum();
            assert!((sum - stage.at).abs() < 1e-14);
        }
        for degree in 0..8 {
            let moment = |&(slot, weight): &(usize, f64)| weight * times[slot].powi(degree);
            let integral: f64 = SOLUTION.iter().map(moment).sum();
            assert!((integral - 1.0 / f64::from(degree + 1)).abs() < 1e-14);
        }
    }
}
