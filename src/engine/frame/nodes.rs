//! How many nodes a step uses, how far out they reach, and when to look between them.

use crate::error::Result;
use crate::field::Shape;
use crate::operator::{Nodes, Operator};
use crate::ranks::Ranks;
use crate::space::hermite::MAX_ORDER;
use crate::surroundings::Surroundings;

/// Copies of the nodal values that an evaluation may hold.
const NODAL_COPIES: f64 = 8.0;

/// Nodes may outnumber the modes this many times, or be this many, whichever is more.
const MOST_NODES_PER_MODE: f64 = 4.0;
const ALWAYS_AFFORDABLE_NODES: f64 = 1e6;

/// Nonlinear terms are skipped where they are below this share of the allowance, relative to their
/// peak. A step spans at most six of their time scales, so the error stays far below the allowance.
const NEGLIGIBLE_SHARE: f64 = 3e-3;

/// The window of nodes is this much wider than needed, and narrowed when it is this much wider.
const WINDOW_MARGIN: f64 = 1.06;
const WINDOW_SLACK: f64 = 1.2;

/// The most steps between dense evaluations.
const LONGEST_INTERVAL: u64 = 32;

/// The schedule of dense evaluations, in steps.
#[derive(Clone, Default)]
pub struct DenseCheck {
    pub due_in: u64,
    pub interval: u64,
}

impl DenseCheck {
    pub fn note(&mut self, found_something: bool) {
        self.interval = match found_something {
            true => 0,
            false => (4 * self.interval + 2).min(LONGEST_INTERVAL),
        };
    }

    pub fn count_step(&mut self) {
        self.due_in = self.due_in.checked_sub(1).unwrap_or(self.interval);
    }
}

/// The window of nodes that the wide evaluation just made calls for.
pub fn needed_window(
    operator: &mut Operator,
    may_narrow: bool,
    allowance: f64,
    ranks: &Ranks,
) -> Result<f64> {
    let mut needed = [f64::INFINITY];
    if may_narrow && operator.takes_window() {
        needed[0] = operator.needed_window(NEGLIGIBLE_SHARE * allowance);
    }
    ranks.max(&mut needed)?;
    Ok(needed[0])
}

/// Returns whether the window was too narrow.
pub fn fit_window(nodes: &mut Nodes, needed: f64) -> bool {
    let outgrew = needed > nodes.window;
    if WINDOW_MARGIN.sqrt() * needed > nodes.window || WINDOW_SLACK * needed < nodes.window {
        nodes.window = WINDOW_MARGIN * needed;
    }
    outgrew
}

/// Tells the axes that are to blame for aliasing with these `energies`.
pub fn aliasing_axes(energies: &[Vec<f64>]) -> impl Fn(usize) -> bool {
    // An axis aliases into its own high modes, and into the low modes of the others.
    let height = |energies: &Vec<f64>| {
        let moment: f64 = energies
            .iter()
            .zip(1..)
            .map(|(energy, mode)| energy * f64::from(mode))
            .sum();
        moment / energies.len() as f64
    };
    let highest = energies.iter().map(height).fold(0.0, f64::max);
    move |axis| height(&energies[axis]) >= 0.5 * highest
}

/// Adds nodes to the axes that are too coarse, and returns whether it could. Where coefficients and
/// sources are rougher than the solution, nodes are cheaper than modes and add no stiffness.
pub fn add(
    nodes: &mut Nodes,
    shape: Shape,
    is_coarse: impl Fn(usize) -> bool,
    around: Surroundings<'_>,
) -> Result<bool> {
    let mut more = nodes.extra;
    for axis in (0..shape.dimension).filter(|&axis| is_coarse(axis)) {
        more[axis] = (more[axis] + (more[axis] + shape.extents[axis]) / 4 + 8).min(MAX_ORDER);
    }
    let grid = Shape::new(
        (0..shape.dimension).map(|k| shape.extents[k] + more[k]),
        shape.layout,
    );
    let affordable = grid.points() as f64
        <= ALWAYS_AFFORDABLE_NODES.max(MOST_NODES_PER_MODE * shape.points() as f64)
        && NODAL_COPIES * grid.bytes() < around.limits.max_memory;
    let adds = more != nodes.extra && !around.ranks.any(!affordable)?;
    if adds {
        nodes.extra = more;
    }
    Ok(adds)
}
