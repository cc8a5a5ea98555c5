//! The matrices between the modes and the nodes of one axis.

use super::functions::{functions, weighted_functions};
use super::quadrature::{Quadrature, SHARED_UP_TO, Tables};
use crate::linalg::{Folded, LANES, Vector, padded, staggered, transpose};
use std::sync::Arc;

/// Nodes whose functions are computed and transposed together, within the cache.
const BATCH: usize = 4 * LANES;

/// The transforms between the first `modes` Hermite functions and a quadrature's nodes.
pub struct AxisTransform {
    modes: usize,
    quadrature: Arc<Quadrature>,
    private: Tables,
    /// Nodes left out at each end.
    skipped: usize,
}

impl AxisTransform {
    pub fn new(modes: usize, nodes: usize) -> Self {
        assert!(modes <= nodes, "a transform needs a node for each mode");
        AxisTransform {
            modes,
            quadrature: Quadrature::get(nodes),
            private: Tables::new(modes),
            skipped: 0,
        }
    }

    /// Leaves out the nodes beyond `window`, in whole vectors. For transforms along rows only.
    pub fn narrow(&mut self, window: f64) {
        let nodes = self.quadrature.nodes();
        let beyond = nodes.partition_point(|&node| node < -window);
        self.skipped = beyond.min((nodes.len() - 1) / 2) / LANES * LANES;
    }

    pub fn nodes(&self) -> &[f64] {
        let nodes = self.quadrature.nodes();
        &nodes[self.skipped..nodes.len() - self.skipped]
    }

    pub fn quadrature(&self) -> &Quadrature {
        &self.quadrature
    }

    /// From coefficients to values.
    #[inline]
    pub fn synthesis(&self) -> Folded<'_> {
        let (tables, nodes) = (self.tables(), self.quadrature.nodes());
        let half = nodes.len().div_ceil(2);
        let table = tables.synthesis.get_or_init(|| {
            let mut table = Vector::zeros(tables.modes * staggered(half));
            let nodes = &nodes[..padded(half).min(nodes.len())];
            weighted_functions(tables.modes, nodes, None, &mut table, staggered(half));
            table
        });
        self.folded(&table[self.skipped..], staggered(half))
    }

    /// From values to coefficients.
    #[inline]
    pub fn analysis(&self) -> Folded<'_> {
        let tables = self.tables();
        let table = tables
            .analysis
            .get_or_init(|| analysis_table(&self.quadrature, tables.modes));
        let row = staggered(tables.modes);
        self.folded(&table[self.skipped * row..], row)
    }

    fn tables(&self) -> &Tables {
        match self.quadrature.nodes().len() {
            ..=SHARED_UP_TO => &self.quadrature.tables,
            _ => &self.private,
        }
    }

    fn folded<'a>(&self, table: &'a [f64], table_row: usize) -> Folded<'a> {
        Folded {
            modes: self.modes,
            points: self.nodes().len(),
            table,
            table_row,
        }
    }
}

#[cold]
fn analysis_table(rule: &Quadrature, modes: usize) -> Vector {
    let (count, row) = (rule.nodes().len(), staggered(modes));
    let half = count.div_ceil(2);
    let mut table = Vector::zeros(half * row);
    let mut batch = Vector::zeros(modes * BATCH);
    for (nodes, rows) in rule.nodes()[..half]
        .chunks(BATCH)
        .zip(table.chunks_mut(BATCH * row))
    {
        functions(modes, nodes, &mut batch);
        transpose([modes, nodes.len()], &batch, padded(nodes.len()), rows, row);
    }
    for (node, (values, weight)) in table.chunks_mut(row).zip(rule.weights()).enumerate() {
        // Folding adds the middle node to itself.
        let weight = if 2 * node + 1 == count {
            0.5 * weight
        } else {
            *weight
        };
        values.iter_mut().for_each(|value| *value *= weight);
    }
    table
}
