//! The characteristics of a quadratic symbol over one step, in the units of the frame at its start.

use super::symbol::{Extended, Symbol};
use crate::equation::Model;
use crate::field::{Placement, Point, Square};
use crate::linalg::dense::magnitude;
use crate::stepper::Clock;
use num_complex::Complex64;

/// The series of an exponential is summed up to this norm, where so many terms reach rounding.
const SERIES_NORM: f64 = 0.125;
const SERIES_TERMS: u32 = 11;

/// The midpoint rule is taken with 2, 4, ... steps, so many times, and extrapolated.
pub const LEVELS: usize = 6;

/// Beyond this norm, rounding could hide which root of a determinant is the right one.
const LARGEST: f64 = 1e5;

/// A flow takes the root from another whose kernel is within this share of its own.
const NEARBY: f64 = 0.7;

#[derive(Clone, Copy)]
pub struct Flow {
    pub matrix: Extended,
    /// The argument of the determinant of `kernel`, followed through all its turns. Its half is the
    /// phase that a Gaussian gains at foci.
    pub angle: f64,
}

/// The change between the units of a frame and those of the equation.
pub struct Units {
    to_space: Extended,
    to_frame: Extended,
}

impl Units {
    #[inline(never)]
    pub fn of(frame: &Placement) -> Self {
        let (dimension, i) = (frame.scales.order, Complex64::I);
        let (one, widths, slopes) = (
            2 * dimension,
            frame.scales.inverse().0,
            frame.scales.transposed(),
        );
        let (sweeps, waves) = (&slopes * &frame.chirps, slopes.apply(&frame.wavenumbers));
        let unsweeps = &frame.chirps * &frame.scales;
        let [mut to_space, mut to_frame] = [Extended::identity(one + 2); 2];
        for j in 0..dimension {
            for k in 0..dimension {
                to_space[(j, k)] = widths[(j, k)];
                to_space[(dimension + j, k)] = i * sweeps[(j, k)];
                to_space[(dimension + j, dimension + k)] = slopes[(j, k)];
                to_frame[(j, k)] = frame.scales[(j, k)];
                to_frame[(dimension + j, k)] = -i * unsweeps[(j, k)];
                to_frame[(dimension + j, dimension + k)] = widths[(k, j)];
            }
            to_space[(dimension + j, one)] = i * waves[j];
            to_space[(one + 1, j)] = 0.5 * i * frame.wavenumbers[j];
            to_frame[(dimension + j, one)] = -i * frame.wavenumbers[j];
            to_frame[(one + 1, j)] = -0.5 * i * waves[j];
        }
        Units { to_space, to_frame }
    }

    /// Takes images in the units of the equation to those of the frame.
    #[inline(never)]
    fn rescale(&self, images: &mut Extended) {
        *images = &self.to_frame * images;
    }

    /// The matrix of the system, with the weights that `symbol` has read.
    pub fn generator(&self, symbol: &Symbol) -> Extended {
        let mut rate = Extended::zero(self.to_space.order);
        symbol.add_rate(1.0, &self.to_space, &mut rate);
        &self.to_frame * &rate
    }
}

/// The norm of the part that moves the shape of a Gaussian, and not its center.
pub fn shape_norm(matrix: &Extended) -> f64 {
    let rows = matrix.rows[..matrix.order - 2].iter();
    let sums = rows.map(|row| magnitude(&row[..matrix.order - 2]).abs());
    sums.max_by(f64::total_cmp).unwrap_or(0.0)
}

impl Flow {
    /// Where the characteristics with the gradient `sign` times the position get to: their positions
    /// and their gradients. Those of the frame's Gaussian have the sign -1.
    pub fn image(&self, sign: f64) -> [Square; 2] {
        let dimension = self.matrix.order / 2 - 1;
        [0, dimension].map(|first| {
            let entry = |j: usize, k: usize| {
                self.matrix[(first + j, k)] + sign * self.matrix[(first + j, dimension + k)]
            };
            Square::from_fn(dimension, entry)
        })
    }

    /// The inverse root of its determinant is the overlap of the frame's Gaussian with its image.
    pub fn kernel(&self) -> Square {
        let [positions, gradients] = self.image(-1.0);
        (&positions - &gradients).map(|entry| 0.5 * entry)
    }

    /// By how much a Gaussian widens or narrows.
    pub fn stretch(&self) -> f64 {
        let [positions, _] = self.image(-1.0);
        let stretch = positions.norm().max(positions.inverse().0.norm());
        if shape_norm(&self.matrix) < LARGEST {
            stretch
        } else {
            f64::INFINITY
        }
    }

    /// The flow of a constant `generator` over `h`, or over the longest of its repeated halves that
    /// stretches by at most `most`. Also gives that time.
    #[inline(never)]
    pub fn exponential(generator: &Extended, h: f64, most: f64) -> (Flow, f64) {
        let halvings = (h * shape_norm(generator) / SERIES_NORM)
            .log2()
            .ceil()
            .clamp(0.0, 1000.0);
        let mut span = h * (-halvings).exp2();
        let identity = Extended::identity(generator.order);
        // The change from the identity keeps its digits through the squarings.
        let mut change = Extended::zero(generator.order);
        for term in (1..=SERIES_TERMS).rev() {
            change =
                (generator * &(&identity + &change)).map(|entry| entry * (span / f64::from(term)));
        }
        let mut flow = Flow {
            matrix: &identity + &change,
            angle: 0.0,
        };
        flow.angle = flow.kernel().accretive_angle();
        for _ in 0..halvings as u32 {
            change = &(&change * &change) + &change.map(|entry| 2.0 * entry);
            let mut twice = Flow {
                matrix: &identity + &change,
                angle: 2.0 * flow.angle,
            };
            if most < f64::INFINITY && !(0.0..=most).contains(&twice.stretch()) {
                break;
            }
            let inverse = flow.kernel().inverse().0;
            twice.angle += (&(&inverse * &twice.kernel()) * &inverse).accretive_angle();
            (flow, span) = (twice, 2.0 * span);
        }
        (flow, span)
    }

    /// The flow of a symbol that varies in time, of the highest order and of the one below. `None`
    /// if the symbol is not dissipative. Their angle is NaN if the step is too long to tell it.
    #[inline(never)]
    pub fn extrapolated(
        equation: (&mut Symbol, &mut Model),
        (frame, units): (&Placement, &Units),
        (clock, h): (Clock, f64),
        is_complex: bool,
    ) -> Option<Vec<Flow>> {
        let mut mean = Extended::zero(units.to_space.order);
        let mut flows = vec![
            Flow {
                matrix: mean,
                angle: 0.0
            };
            2
        ];
        add_changes(
            equation,
            (&frame.center, &units.to_space),
            (clock, h),
            (&mut flows, &mut mean),
        )?;
        for flow in &mut flows {
            units.rescale(&mut flow.matrix);
            (0..mean.order).for_each(|index| flow.matrix[(index, index)] += 1.0);
        }
        if is_complex {
            units.rescale(&mut mean);
            let angle = flows[0].angle_near(&mean, h);
            flows.iter_mut().for_each(|flow| flow.angle = angle);
        }
        Some(flows)
    }

    /// From the flow of a steady `generator` over `h`. NaN unless that is near.
    #[inline(never)]
    fn angle_near(&self, generator: &Extended, h: f64) -> f64 {
        let (steady, _) = &Flow::exponential(generator, h, f64::INFINITY);
        let ratio = &steady.kernel().inverse().0 * &self.kernel();
        let apart = &ratio - &Square::identity(ratio.order);
        match apart.norm().max(apart.adjoint().norm()) < NEARBY {
            true => steady.angle + ratio.accretive_angle(),
            false => f64::NAN,
        }
    }
}

/// Adds what a step changes of `start` to the two `sums`, by the extrapolated midpoint rule, and its `mean` rate.
/// These functions are out of line, since each holds several large matrices on the stack.
#[inline(never)]
fn add_changes(
    (symbol, model): (&mut Symbol, &mut Model),
    (center, start): (&Point, &Extended),
    (clock, h): (Clock, f64),
    (sums, mean): (&mut [Flow], &mut Extended),
) -> Option<()> {
    let order = start.order;
    let mut first_rate = Extended::zero(order);
    symbol.read(model, clock.at(0.0), center);
    symbol.add_rate(1.0, start, &mut first_rate);
    for level in 1..=LEVELS {
        let (steps, length) = (2 * level, h / (2 * level) as f64);
        let [mut even, mut odd] = [*start, start + &first_rate.map(|rate| length * rate)];
        for step in 1..steps {
            symbol.read(model, clock.at(step as f64 * length), center);
            match step % 2 {
                1 => symbol.add_rate(2.0 * length, &odd, &mut even),
                _ => symbol.add_rate(2.0 * length, &even, &mut odd),
            }
            if level == LEVELS && step % 2 == 1 {
                symbol.is_dissipative().then_some(())?;
                symbol.add_rate((LEVELS as f64).recip(), start, mean);
            }
        }
        for (sum, levels) in sums
            .iter_mut()
            .map(|flow| &mut flow.matrix)
            .zip([LEVELS, LEVELS - 1])
            .filter(|sum| level <= sum.1)
        {
            let others = (1..=levels).filter(|&other| other != level);
            let weight: f64 = others
                .map(|other| (1.0 - (other as f64 / level as f64).powi(2)).recip())
                .product();
            *sum = Extended::from_fn(order, |j, k| {
                sum[(j, k)] + weight * (even[(j, k)] - start[(j, k)])
            });
        }
    }
    Some(())
}
