//! Change of basis on one axis, by quadrature: recurrences for its matrix are unstable.
//!
//! The loss is the norm of the residual at the quadrature's points, so that it is accurate even
//! when it is near the rounding of the data.

use super::functions::weighted_functions;
use super::overlap::{Pair, Rule};
use super::{Axis, Quadrature};
use crate::linalg::{LANES, Pool, Product, Strided, Vector, norm, padded, transpose};
use crate::linalg::{add_dots, rotate, sin_cos, staggered};
use num_complex::Complex64;

/// Doubles in one table of functions. A longer rule is taken in several runs of points.
const TABLE_LEN: usize = 1 << 19;

/// Lines that go through the three products together, within the cache.
const BLOCK: usize = 96;

/// For this many lines, transposing a table costs more than it saves.
const FEW_LINES: usize = 8;

/// A relative loss above this follows from the two norms with an error of a few roundings.
const LARGE_LOSS: f64 = 0.1;

/// Above this relative loss the two norms give it better than the six digits of a Gauss rule.
const SMALL_LOSS: f64 = 1e-3;

/// Bounds the rounding of a difference of squared norms, relative to them.
const SQUARES_ROUNDING: f64 = 1e-13;

/// How the coefficients lie: each line is padded, and lines run over `count`, then the real or
/// imaginary part, then the field. This is the `Shape` of axis 0.
#[derive(Clone, Copy)]
pub struct Lines {
    pub count: usize,
    pub complex: bool,
}

impl Lines {
    fn per_field(&self) -> usize {
        self.count * (1 + usize::from(self.complex))
    }
}

/// A reusable workspace: once warm, it allocates nothing.
#[derive(Default)]
pub struct Change {
    samples: Samples,
    /// Values of a block of lines, for each thread.
    values: Vec<Vector>,
    block_losses: Vec<f64>,
}

/// Both bases at a run of a rule's points, each times the square root of the weight.
#[derive(Default)]
struct Samples {
    points: usize,
    from: Vector,
    to: Vector,
    to_by_point: Vector,
    is_transposed: bool,
    /// The sines, then the cosines, of the difference in phase; empty if there is none.
    turns: Vector,
    scratch: Vector,
}

/// One call's operands.
struct Task<'a> {
    pair: Pair,
    lines: Lines,
    input: &'a [f64],
    out: &'a mut [f64],
    pool: &'a Pool,
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Coefficients,
    Residual,
    Both,
}

impl Change {
    /// The Galerkin projection of any whole number of fields. `losses` gets the norm of what each
    /// field loses; leave it empty to save the work.
    #[allow(clippy::too_many_arguments)]
    pub fn project(
        &mut self,
        from: &Axis,
        to: &Axis,
        lines: Lines,
        input: &[f64],
        out: &mut [f64],
        losses: &mut [f64],
        pool: &Pool,
    ) {
        let mut task = Task::new(Pair::between(from, to), lines, input, out, pool);
        losses.fill(0.0);
        if let Some(rule) = task.pair.gauss(!losses.is_empty()) {
            let goal = if losses.is_empty() {
                Goal::Coefficients
            } else {
                Goal::Both
            };
            self.sweep(&mut task, &rule, goal, losses);
            for (field, loss) in losses.iter_mut().enumerate() {
                let before = task.norm_before(field);
                if *loss > SMALL_LOSS * before {
                    *loss = before * task.share_lost(field, before).sqrt();
                }
            }
            return;
        }
        if let Some(rule) = task.pair.overlap() {
            self.sweep(&mut task, &rule, Goal::Coefficients, &mut []);
        }
        let mut all_large = true;
        for (field, loss) in losses.iter_mut().enumerate() {
            let before = task.norm_before(field);
            let lost = task.share_lost(field, before);
            let is_large = lost > LARGE_LOSS * LARGE_LOSS;
            *loss = before * (lost + if is_large { 0.0 } else { SQUARES_ROUNDING }).sqrt();
            all_large &= is_large;
        }
        if !all_large && let Some(rule) = task.pair.union() {
            losses.fill(0.0);
            self.sweep(&mut task, &rule, Goal::Residual, losses);
        }
    }

    /// The expansion that agrees with `input` at the `order + 1` nodes of `to`.
    pub fn interpolate(
        &mut self,
        from: &Axis,
        to: &Axis,
        lines: Lines,
        input: &[f64],
        out: &mut [f64],
        pool: &Pool,
    ) {
        let mut task = Task::new(Pair::at_target(from, to), lines, input, out, pool);
        let rule = Rule::Gauss(Quadrature::get(to.modes()));
        self.sweep(&mut task, &rule, Goal::Coefficients, &mut []);
    }

    /// Doubles held by the largest table.
    pub fn table_len(&self) -> usize {
        self.samples.from.len().max(self.samples.to.len())
    }

    /// Adds the rule's sums to the coefficients, to the losses (in squares), or to both.
    fn sweep(&mut self, task: &mut Task, rule: &Rule, goal: Goal, losses: &mut [f64]) {
        // The residual needs the final coefficients; the Gauss rules of `Pair` are short enough.
        debug_assert!(goal != Goal::Both || rule.len() <= task.run_len());
        let (lines, [from_len, to_len]) = (task.lines, task.line_lens());
        let blocks = lines.count.div_ceil(BLOCK);
        let fields = task.input.len() / (from_len * lines.per_field());
        let threads = task.pool.threads_for(task.input.len()).min(fields * blocks);
        self.values
            .resize_with(threads.max(self.values.len()), Vector::default);
        self.block_losses.resize(fields * blocks, 0.0);
        for start in (0..rule.len()).step_by(task.run_len()) {
            let points = task.run_len().min(rule.len() - start);
            self.samples.take(task, rule, start, points, goal);
            let inputs = task.input.chunks(from_len * lines.per_field());
            let outs = task.out.chunks_mut(to_len * lines.per_field());
            let work = inputs.zip(outs).flat_map(|(input, out)| {
                let (input, input_imaginary) = input.split_at(lines.count * from_len);
                let (out, out_imaginary) = out.split_at_mut(lines.count * to_len);
                let mut inputs = input_imaginary.chunks(BLOCK * from_len);
                let mut outs = out_imaginary.chunks_mut(BLOCK * to_len);
                let real = input
                    .chunks(BLOCK * from_len)
                    .zip(out.chunks_mut(BLOCK * to_len));
                real.map(move |(input, out)| {
                    let imaginary = (inputs.next().unwrap_or(&[]), outs.next().unwrap_or(&mut []));
                    [(input, out), imaginary]
                })
            });
            let work = work.zip(&mut self.block_losses);
            let (samples, pair) = (&self.samples, &task.pair);
            task.pool.share(
                &mut self.values[..threads],
                work,
                |values, (parts, loss)| {
                    *loss = samples.apply(pair, parts, goal, values);
                },
            );
            for (loss, blocks) in losses.iter_mut().zip(self.block_losses.chunks(blocks)) {
                *loss = norm(&[*loss, norm(blocks)]);
            }
        }
    }
}

impl<'a> Task<'a> {
    fn new(pair: Pair, lines: Lines, input: &'a [f64], out: &'a mut [f64], pool: &'a Pool) -> Self {
        let out = &mut out[..input.len() / padded(pair.from.order + 1) * padded(pair.to.order + 1)];
        out.fill(0.0);
        Task {
            pair,
            lines,
            input,
            out,
            pool,
        }
    }

    fn norm_before(&self, field: usize) -> f64 {
        let len = self.line_lens()[0] * self.lines.per_field();
        norm(&self.input[field * len..][..len])
    }

    /// The part of a field's squared norm that its projection lacks.
    fn share_lost(&self, field: usize, before: f64) -> f64 {
        let len = self.line_lens()[1] * self.lines.per_field();
        let kept = norm(&self.out[field * len..][..len]) / before;
        if before == 0.0 {
            1.0
        } else {
            (1.0 - kept * kept).max(0.0)
        }
    }

    fn line_lens(&self) -> [usize; 2] {
        [self.pair.from, self.pair.to].map(|side| padded(side.order + 1))
    }

    /// Points taken at a time.
    fn run_len(&self) -> usize {
        let [from, to] = self.line_lens();
        (TABLE_LEN / from.max(to))
            .clamp(LANES, 1024)
            .next_multiple_of(4 * LANES)
    }
}

impl Samples {
    fn take(&mut self, task: &Task, rule: &Rule, start: usize, points: usize, goal: Goal) {
        let (pair, row) = (&task.pair, staggered(points));
        self.points = points;
        let (t, rest) = self.scratch.at_least(4 * points).split_at_mut(points);
        let (roots, rest) = rest.split_at_mut(points);
        let (xi, amplitudes) = rest.split_at_mut(points);
        rule.fill(start, t, roots);
        for (side, table) in [(pair.from, &mut self.from), (pair.to, &mut self.to)] {
            let (modes, root_ratio) = (side.order + 1, side.ratio.sqrt());
            xi.iter_mut()
                .zip(&*t)
                .for_each(|(xi, t)| *xi = side.ratio * (t + side.offset));
            let weighted = amplitudes.iter_mut().zip(&*roots);
            weighted.for_each(|(amplitude, root)| *amplitude = root_ratio * root);
            weighted_functions(
                modes,
                xi,
                Some(amplitudes),
                table.at_least(padded(modes) * row),
                row,
            );
        }
        let (modes, line) = (pair.to.order + 1, task.line_lens()[1]);
        // Rows of zeros give the padding of the coefficients.
        self.to[modes * row..line * row].fill(0.0);
        self.is_transposed =
            goal != Goal::Residual && task.input.len() > FEW_LINES * task.line_lens()[0];
        if self.is_transposed {
            let by_point = self.to_by_point.at_least(row * staggered(line));
            transpose(
                [line, padded(points)],
                &self.to,
                row,
                by_point,
                staggered(line),
            );
        }
        if task.lines.complex && pair.is_modulated() {
            xi.iter_mut()
                .zip(&*t)
                .for_each(|(angle, &t)| *angle = pair.angle(t));
            self.turns.reset(2 * row);
            let (sines, cosines) = self.turns.split_at_mut(row);
            sin_cos(xi, &mut sines[..points], &mut cosines[..points]);
        } else {
            self.turns.reshape(0);
        }
    }

    /// Treats the real and the imaginary part of a block of lines; gives the norm of the residual.
    fn apply(
        &self,
        pair: &Pair,
        parts: [(&[f64], &mut [f64]); 2],
        goal: Goal,
        values: &mut Vector,
    ) -> f64 {
        let (from_modes, to_modes) = (pair.from.order + 1, pair.to.order + 1);
        let (row, rows) = (
            staggered(self.points),
            parts[0].0.len() / padded(from_modes),
        );
        let values = values.at_least(rows * row * if parts[1].0.is_empty() { 1 } else { 2 });
        for values in values.chunks_mut(row) {
            // The products leave the stagger alone, but the norm runs over it.
            values[row - LANES..].copy_from_slice(&[0.0; LANES]);
        }
        let synthesis = |coefficients, modes, table| Product {
            rows,
            columns: padded(self.points),
            depth: modes,
            left: Strided::by_rows(coefficients, padded(modes)),
            right: table,
            right_row: row,
        };
        for ((input, _), values) in parts.iter().zip(values.chunks_mut(rows * row)) {
            synthesis(*input, from_modes, &self.from).store(values, row);
        }
        if !self.turns.is_empty() {
            let (sines, cosines) = self.turns.split_at(row);
            let (real, imaginary) = values.split_at_mut(rows * row);
            rotate(real, imaginary, [cosines, sines], |_| Complex64::ONE);
        }
        for ((_, out), values) in parts.into_iter().zip(values.chunks_mut(rows * row)) {
            if self.is_transposed {
                let analysis = Product {
                    rows,
                    columns: padded(to_modes),
                    depth: self.points,
                    left: Strided::by_rows(values, row),
                    right: &self.to_by_point,
                    right_row: staggered(to_modes),
                };
                analysis.add(1.0, out, padded(to_modes));
            } else if goal != Goal::Residual {
                let table = &self.to[..padded(to_modes) * row];
                add_dots(values, table, [padded(self.points), row], out);
            }
            if goal != Goal::Coefficients {
                synthesis(out, to_modes, &self.to).add(-1.0, values, row);
            }
        }
        if goal == Goal::Coefficients {
            0.0
        } else {
            norm(values)
        }
    }
}
