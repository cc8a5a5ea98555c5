//! Moving an expansion to another basis, one axis at a time.

use super::measure::combine_norms;
use super::{Basis, Expansion, Shape, copy_overlap};
use crate::error::Result;
use crate::linalg::{Pool, Vector, norm, padded, transpose};
use crate::ranks::Ranks;
use crate::space::hermite::{Axis, Change, Lines};
use std::cell::Cell;

/// A workspace is kept for the next call if no array of it exceeds this many doubles. For larger
/// ones, allocating is a small part of the work.
const KEPT_LEN: usize = 1 << 16;

thread_local! {
    static SPARE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) };
}

#[derive(Default)]
struct Workspace {
    change: Change,
    /// The lines along an axis other than 0, made contiguous: before the change and after it.
    lines: [Vector; 2],
}

impl Expansion {
    /// The Galerkin projection onto `to`, and the L2 norm of what each field loses, over all ranks.
    pub fn rebase(&self, to: &Basis, ranks: &Ranks, pool: &Pool) -> Result<(Expansion, Vec<f64>)> {
        let mut losses = vec![0.0; self.layout.fields];
        let projection = self.transfer(to, Some(&mut losses), pool);
        combine_norms(ranks, &mut losses)?;
        Ok((projection, losses))
    }

    /// The expansion on `to` with the same values at its nodes, and the L2 norm of the difference.
    pub fn interpolate(
        &self,
        to: &Basis,
        ranks: &Ranks,
        pool: &Pool,
    ) -> Result<(Expansion, Vec<f64>)> {
        let mut losses = vec![0.0; self.layout.fields];
        let mut aliasing = self.transfer(to, Some(&mut losses), pool).coefficients;
        let interpolant = self.transfer(to, None, pool);
        aliasing
            .iter_mut()
            .zip(&*interpolant.coefficients)
            .for_each(|(a, b)| *a -= b);
        // What the projection loses is orthogonal to the new basis, in which the aliasing lies.
        for (loss, aliasing) in losses
            .iter_mut()
            .zip(aliasing.chunks(interpolant.shape().field_len()))
        {
            *loss = loss.hypot(norm(aliasing));
        }
        combine_norms(ranks, &mut losses)?;
        Ok((interpolant, losses))
    }

    /// Projects and adds to `losses` (in squares) if they are given, else interpolates.
    // Out of line, so that the address of `SPARE` is not kept across a callback that changes threads.
    #[inline(never)]
    fn transfer(&self, to: &Basis, mut losses: Option<&mut [f64]>, pool: &Pool) -> Expansion {
        let mut workspace = SPARE
            .try_with(Cell::take)
            .ok()
            .flatten()
            .unwrap_or_default();
        let mut result: Option<Expansion> = None;
        let mut lost = vec![0.0; self.layout.fields];
        let mut largest = self.coefficients.len();
        // With the shrinking axes first, nothing in between is larger than both ends.
        for shrinks in [true, false] {
            for (index, (old, new)) in self.basis.iter().zip(to.iter()).enumerate() {
                if old == new || (new.order < old.order) != shrinks {
                    continue;
                }
                let present = result.as_ref().unwrap_or(self);
                let wanted = losses.is_some().then_some(&mut lost[..]);
                let next = workspace.change_axis(present, index, new, wanted, pool);
                largest = largest.max(next.coefficients.len());
                result = Some(next);
                // The losses along different axes are orthogonal.
                if let Some(losses) = &mut losses {
                    losses
                        .iter_mut()
                        .zip(&lost)
                        .for_each(|(sum, lost)| *sum = sum.hypot(*lost));
                }
            }
        }
        if largest.max(workspace.change.table_len()) <= KEPT_LEN {
            // This fails only while the thread ends.
            SPARE.try_with(|spare| spare.set(Some(workspace))).ok();
        }
        result.unwrap_or_else(|| self.clone())
    }
}

impl Workspace {
    fn change_axis(
        &mut self,
        u: &Expansion,
        index: usize,
        new: &Axis,
        losses: Option<&mut [f64]>,
        pool: &Pool,
    ) -> Expansion {
        let (old, shape, mut basis) = (&u.basis[index], u.shape(), u.basis);
        basis[index] = *new;
        let mut result = Expansion::zero(basis, u.layout);
        if old.frame == new.frame && (losses.is_some() || new.order > old.order) {
            copy_overlap(
                shape,
                &u.coefficients,
                result.shape(),
                &mut result.coefficients,
            );
            if let Some(losses) = losses {
                tail_norms(shape, &u.coefficients, index, new.modes(), losses);
            }
            return result;
        }
        let lines = Lines {
            count: shape.plane_len() / shape.stride(index + 1) * shape.stride(index),
            complex: u.layout.complex,
        };
        let change = |input: &[f64], out: &mut [f64]| match losses {
            Some(losses) => self
                .change
                .project(old, new, lines, input, out, losses, pool),
            None => self.change.interpolate(old, new, lines, input, out, pool),
        };
        if index == 0 {
            change(&u.coefficients, &mut result.coefficients);
            return result;
        }
        let (step, [before, after]) = (shape.stride(index), &mut self.lines);
        let (old_line, new_line) = (padded(old.modes()), padded(new.modes()));
        before.reset(u.layout.planes() * lines.count * old_line);
        after.reshape(u.layout.planes() * lines.count * new_line);
        let slabs = u.coefficients.chunks(old.modes() * step);
        for (slab, lines) in slabs.zip(before.chunks_mut(step * old_line)) {
            transpose([old.modes(), step], slab, step, lines, old_line);
        }
        change(before, after);
        let slabs = result.coefficients.chunks_mut(new.modes() * step);
        for (slab, lines) in slabs.zip(after.chunks(step * new_line)) {
            transpose([step, new.modes()], lines, new_line, slab, step);
        }
        result
    }
}

/// The norm of each field's modes from number `kept` on along `axis`.
fn tail_norms(shape: Shape, coefficients: &[f64], axis: usize, kept: usize, out: &mut [f64]) {
    out.fill(0.0);
    if kept < shape.extents[axis] {
        let start = kept * shape.stride(axis);
        for (out, field) in out.iter_mut().zip(coefficients.chunks(shape.field_len())) {
            let tails = field
                .chunks(shape.stride(axis + 1))
                .map(|slab| norm(&slab[start..]));
            *out = norm(&tails.collect::<Vec<_>>());
        }
    }
}
