//! The modes and nodes on which the terms that are not stencils are evaluated.

use crate::archive::Archive;
use crate::error::Result;
use crate::field::{MAX_DIMENSION, Shape, Transform};
use crate::space::hermite::{MAX_ORDER, good_node_count};

/// How closely an evaluation looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// The Galerkin right-hand side.
    Plain,
    /// The same on the few modes of the error probe, with tables of its own.
    Coarse,
    /// Also the next modes: they show what spills past the order, and on their finer nodes, what `Plain` aliases.
    Wide,
    /// Far more nodes and modes, to find features of a coefficient between the nodes.
    Dense,
}

impl Detail {
    pub const COUNT: usize = 4;

    /// Modes computed beyond `modes`. More axes get fewer, so that the cost stays near that of
    /// two plain evaluations for `Wide` and of ten for `Dense`.
    pub fn surplus(self, modes: usize, dimension: usize) -> usize {
        match (self, dimension) {
            (Detail::Plain | Detail::Coarse, _) => 0,
            (Detail::Wide, 1) => modes / 4 + 4,
            (Detail::Wide, 2) => modes / 6 + 3,
            (Detail::Wide, 3) => modes / 12 + 3,
            (Detail::Wide, _) => 2,
            (Detail::Dense, 1) => (3 * modes).clamp(512, 2048),
            (Detail::Dense, 2) => modes + 32,
            (Detail::Dense, 3) => modes / 2 + 8,
            (Detail::Dense, _) => 4,
        }
    }

    /// The nodes on one axis of `modes`, for terms that `reach` past the order.
    pub fn nodes(self, modes: Shape, axis: usize, reach: usize, extra: usize) -> usize {
        let (count, dimension) = (modes.extents[axis], modes.dimension);
        let plain = count + reach + extra + Detail::Wide.surplus(count, dimension) / 4;
        // Only the first axis runs along SIMD vectors; the others just fold by parity.
        let rounded = |needed: usize| match axis {
            0 => good_node_count(needed),
            _ => needed.next_multiple_of(2),
        };
        // A closer look must have clearly more nodes, or it would alias just as much.
        rounded(rounded(plain) + self.surplus(count + extra, dimension))
    }
}

/// How the nodes depart from the default.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nodes {
    /// More of them on each axis, against aliasing.
    pub extra: [usize; MAX_DIMENSION],
    /// Plain evaluations skip the nodes of the first axis that lie further out than this, in units
    /// of the frame. A cubic term dies out on a third of the solution's own range.
    pub window: f64,
}

impl Default for Nodes {
    fn default() -> Self {
        Nodes {
            extra: [0; MAX_DIMENSION],
            window: f64::INFINITY,
        }
    }
}

impl Nodes {
    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        for extra in &mut self.extra {
            let mut count = *extra as u64;
            archive.count("nodes.extra", &mut count)?;
            *extra = MAX_ORDER.min(count as usize);
        }
        archive.real("nodes.window", &mut self.window)
    }
}

pub struct Grid {
    pub modes: Shape,
    pub asked: Nodes,
    /// Of the auxiliary fields.
    pub auxiliary: Shape,
    /// From the modes of the unknowns; built if a pass reads them as they are.
    direct: Option<Transform>,
    /// To and from the modes of the auxiliary fields.
    pub transform: Transform,
    nodes: [usize; MAX_DIMENSION],
}

impl Grid {
    /// `reach` is how far past the order derivatives of the nodal terms look on each axis.
    pub fn new(
        modes: Shape,
        auxiliaries: usize,
        reach: [usize; MAX_DIMENSION],
        (detail, surpluses): (Detail, [usize; MAX_DIMENSION]),
        asked: Nodes,
    ) -> Self {
        let mut auxiliary = modes.with_fields(auxiliaries);
        let mut nodes = [1; MAX_DIMENSION];
        for axis in 0..modes.dimension {
            nodes[axis] = detail.nodes(modes, axis, reach[axis], asked.extra[axis]);
            auxiliary.extents[axis] =
                (modes.extents[axis] + reach[axis] + surpluses[axis]).min(nodes[axis]);
        }
        Grid {
            modes,
            auxiliary,
            direct: None,
            transform: Transform::windowed(auxiliary, nodes, asked.window),
            nodes,
            asked,
        }
    }

    pub fn direct(&mut self) -> &mut Transform {
        let build = || Transform::windowed(self.modes, self.nodes, self.asked.window);
        self.direct.get_or_insert_with(build)
    }
}
