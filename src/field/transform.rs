//! Between coefficients and values at the tensor grid of Gauss nodes.
//!
//! Each slab is transformed along its own axes while it is in the cache, and only then is the
//! next axis taken.

use super::{MAX_DIMENSION, Shape};
use crate::linalg::{LANES, Pool, Vector};
use crate::space::hermite::{AxisTransform, Quadrature};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use std::iter::Zip;
use std::slice::{Chunks, ChunksMut};

const FITS: &str = "the slice holds whole slabs";

/// Threads share out whole members if there are this many for each, else the slabs of one.
const MEMBERS_PER_THREAD: usize = 4;

/// Threads share columns in multiples of the widest tile.
const STRIP: usize = 4 * LANES;

pub struct Transform {
    plan: Plan,
    workspaces: Vec<Workspace>,
    /// A member that threads share, transformed along all axes but the last.
    shared: Vector,
}

struct Plan {
    modes: Shape,
    nodes: Shape,
    axes: Vec<AxisTransform>,
    /// Doubles in a slab that spans axes `0..=axis`, as coefficients and as values.
    slabs: [[usize; 2]; MAX_DIMENSION],
}

/// One thread's scratch: `[0]` for the kernels, and `[axis]` for a slab that awaits that axis.
type Workspace = [Vector; MAX_DIMENSION];

// The names give the direction; these are not conversions of the transform itself.
#[allow(clippy::wrong_self_convention)]
impl Transform {
    /// Each axis needs at least as many nodes as modes.
    pub fn new(modes: Shape, nodes: [usize; MAX_DIMENSION]) -> Self {
        Transform::windowed(modes, nodes, f64::INFINITY)
    }

    /// The same, leaving out most nodes of the first axis that lie beyond `window`.
    pub fn windowed(modes: Shape, nodes: [usize; MAX_DIMENSION], window: f64) -> Self {
        let axis = |k: usize| AxisTransform::new(modes.extents[k], nodes[k]);
        let mut axes: Vec<_> = (0..modes.dimension).map(axis).collect();
        axes[0].narrow(window);
        let nodes = Shape::new(axes.iter().map(|axis| axis.nodes().len()), modes.layout);
        Transform {
            plan: Plan {
                modes,
                nodes,
                axes,
                slabs: std::array::from_fn(|axis| [modes.stride(axis + 1), nodes.stride(axis + 1)]),
            },
            workspaces: vec![Workspace::default()],
            shared: Vector::default(),
        }
    }

    pub fn node_shape(&self) -> Shape {
        self.plan.nodes
    }

    /// The nodes in use.
    pub fn nodes(&self, axis: usize) -> &[f64] {
        self.plan.axes[axis].nodes()
    }

    pub fn quadrature(&self, axis: usize) -> &Quadrature {
        self.plan.axes[axis].quadrature()
    }

    /// `factor` times the sum of `c_n psi_n(xi_j)`, for any whole number of planes.
    pub fn to_nodes(&mut self, coefficients: &[f64], factor: f64, values: &mut [f64], pool: &Pool) {
        let (plan, last) = (&self.plan, self.plan.modes.dimension - 1);
        let [from_len, to_len] = plan.slabs[last];
        let members = coefficients.len() / from_len;
        let values = &mut values[..members * to_len];
        let threads = pool.threads_for(values.len());
        if threads == 1 {
            return plan.expand(
                last,
                members,
                coefficients,
                factor,
                values,
                &mut self.workspaces[0],
            );
        }
        self.workspaces.resize_with(threads, Workspace::default);
        let expand = |workspaces: &mut [Workspace], axis: usize, from: &[f64], to: &mut [f64]| {
            let [from_len, to_len] = plan.slabs[axis];
            let pieces = slab_pieces(threads, (from, from_len), (to, to_len));
            pool.share(workspaces, pieces, |workspace, (from, to)| {
                plan.expand(axis, from.len() / from_len, from, factor, to, workspace);
            });
        };
        if last == 0 || members >= MEMBERS_PER_THREAD * threads {
            return expand(&mut self.workspaces, last, coefficients, values);
        }
        let (matrix, columns) = (plan.axes[last].synthesis(), plan.slabs[last - 1][1]);
        for (from, to) in coefficients.chunks(from_len).zip(values.chunks_mut(to_len)) {
            expand(&mut self.workspaces, last - 1, from, to);
            let mut view = ArrayViewMut2::from_shape((matrix.points, columns), to).expect(FITS);
            let pieces =
                view.axis_chunks_iter_mut(Axis(1), Pool::piece_len(threads, columns, STRIP));
            pool.share(&mut self.workspaces, pieces, |workspace, piece| {
                matrix.expand_columns(piece, &mut workspace[0]);
            });
        }
    }

    /// `factor` times the sum of `w_j psi_n(xi_j) v_j`, for any whole number of planes.
    pub fn to_modes(&mut self, values: &[f64], factor: f64, coefficients: &mut [f64], pool: &Pool) {
        let (plan, last) = (&self.plan, self.plan.modes.dimension - 1);
        let [to_len, from_len] = plan.slabs[last];
        let members = values.len() / from_len;
        let coefficients = &mut coefficients[..members * to_len];
        let threads = pool.threads_for(values.len());
        if threads == 1 {
            return plan.reduce(
                last,
                members,
                values,
                factor,
                coefficients,
                &mut self.workspaces[0],
            );
        }
        self.workspaces.resize_with(threads, Workspace::default);
        let reduce = |workspaces: &mut [Workspace], axis: usize, from: &[f64], to: &mut [f64]| {
            let [to_len, from_len] = plan.slabs[axis];
            let pieces = slab_pieces(threads, (from, from_len), (to, to_len));
            pool.share(workspaces, pieces, |workspace, (from, to)| {
                plan.reduce(axis, from.len() / from_len, from, factor, to, workspace);
            });
        };
        if last == 0 || members >= MEMBERS_PER_THREAD * threads {
            return reduce(&mut self.workspaces, last, values, coefficients);
        }
        let (matrix, columns) = (plan.axes[last].analysis(), plan.slabs[last - 1][0]);
        let (shared, piece) = (&mut self.shared, Pool::piece_len(threads, columns, STRIP));
        let shared = shared.at_least(matrix.points * columns);
        for (from, to) in values.chunks(from_len).zip(coefficients.chunks_mut(to_len)) {
            reduce(&mut self.workspaces, last - 1, from, shared);
            let from = ArrayView2::from_shape((matrix.points, columns), shared).expect(FITS);
            let mut to = ArrayViewMut2::from_shape((matrix.modes, columns), to).expect(FITS);
            let pieces = from.axis_chunks_iter(Axis(1), piece);
            let pieces = pieces.zip(to.axis_chunks_iter_mut(Axis(1), piece));
            pool.share(&mut self.workspaces, pieces, |workspace, (from, to)| {
                matrix.reduce_columns(from, to, &mut workspace[0]);
            });
        }
    }
}

/// Matching runs of whole slabs for `threads` to share; each array comes with its slab length.
fn slab_pieces<'a>(
    threads: usize,
    (from, from_len): (&'a [f64], usize),
    (to, to_len): (&'a mut [f64], usize),
) -> Zip<Chunks<'a, f64>, ChunksMut<'a, f64>> {
    let piece = Pool::piece_len(threads, from.len() / from_len, 1);
    from.chunks(piece * from_len)
        .zip(to.chunks_mut(piece * to_len))
}

impl Plan {
    /// Takes `count` slabs to the nodes along axes `0..=axis`. All but axis 0 work in place.
    fn expand(
        &self,
        axis: usize,
        count: usize,
        from: &[f64],
        factor: f64,
        to: &mut [f64],
        workspace: &mut [Vector],
    ) {
        let matrix = self.axes[axis].synthesis();
        if axis == 0 {
            return matrix.expand_rows(count, from, factor, to);
        }
        let ([from_len, to_len], columns) = (self.slabs[axis], self.slabs[axis - 1][1]);
        for (from, to) in from.chunks(from_len).zip(to.chunks_mut(to_len)).take(count) {
            self.expand(axis - 1, matrix.modes, from, factor, to, workspace);
            let view = ArrayViewMut2::from_shape((matrix.points, columns), to).expect(FITS);
            matrix.expand_columns(view, &mut workspace[0]);
        }
    }

    /// Takes `count` slabs to the modes along axes `0..=axis`.
    fn reduce(
        &self,
        axis: usize,
        count: usize,
        from: &[f64],
        factor: f64,
        to: &mut [f64],
        workspace: &mut [Vector],
    ) {
        let matrix = self.axes[axis].analysis();
        let (below, own) = workspace.split_at_mut(axis);
        if axis == 0 {
            return matrix.reduce_rows(count, from, factor, to, &mut own[0]);
        }
        let ([to_len, from_len], columns) = (self.slabs[axis], self.slabs[axis - 1][0]);
        let partial = own[0].at_least(matrix.points * columns);
        for (from, to) in from.chunks(from_len).zip(to.chunks_mut(to_len)).take(count) {
            self.reduce(axis - 1, matrix.points, from, factor, partial, below);
            let from = ArrayView2::from_shape((matrix.points, columns), partial).expect(FITS);
            let to = ArrayViewMut2::from_shape((matrix.modes, columns), to).expect(FITS);
            matrix.reduce_columns(from, to, &mut below[0]);
        }
    }
}
