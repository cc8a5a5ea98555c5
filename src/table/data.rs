//! A table as the host gave it.

use crate::archive::Archive;
use crate::error::{Result, fail};
use crate::linalg::large;

/// Peaks that a search is pointed to. It finds the others from there.
const MOST_PEAKS: usize = 8;

/// Nodes within this size keep all the differences of a spline's knots in range.
const LARGEST_NODE: f64 = 1e150;

#[derive(Default, PartialEq)]
pub struct Table {
    /// The nodes. Along an axis that has only one, the table does not vary.
    pub axes: Vec<Vec<f64>>,
    /// Real or interleaved complex, with the first axis fastest.
    pub values: Vec<f64>,
    /// Outside the grid it has its edge value, and not zero.
    pub holds_edge: bool,
}

/// A table under its name, with the places on each axis that a search should try.
pub struct Tabulated {
    pub name: String,
    pub table: Table,
    pub landmarks: Vec<Vec<f64>>,
}

impl Clone for Table {
    fn clone(&self) -> Self {
        Table {
            axes: self.axes.iter().map(|nodes| large::copy(nodes)).collect(),
            values: large::copy(&self.values),
            holds_edge: self.holds_edge,
        }
    }
}

impl Table {
    pub fn points(&self) -> usize {
        let counts = self.axes.iter().map(Vec::len);
        counts.fold(1, usize::saturating_mul)
    }

    /// Doubles in one value.
    pub fn parts(&self) -> usize {
        self.values.len() / self.points()
    }

    /// Refuses what cannot be interpolated. `coordinates` name the axes.
    pub fn check(&self, name: &str, coordinates: &[String], complex: bool) -> Result<()> {
        for (nodes, axis) in self.axes.iter().zip(coordinates) {
            let grid = format!("the grid of the table '{name}'");
            if nodes.is_empty() {
                fail!(Argument, "{grid} has no point along {axis}");
            }
            let is_bad = |x: &f64| !(0.0..=LARGEST_NODE).contains(&x.abs());
            if let Some(j) = nodes.iter().position(is_bad) {
                fail!(
                    Argument,
                    "{grid} holds {axis}[{j}] = {:e}; it must be finite, and at most {LARGEST_NODE:e} in size",
                    nodes[j]
                );
            }
            if let Some(j) = (1..nodes.len()).find(|&j| nodes[j] <= nodes[j - 1]) {
                fail!(
                    Argument,
                    "{grid} is not ascending along {axis}: {axis}[{j}] = {} follows {}",
                    nodes[j],
                    nodes[j - 1]
                );
            }
        }
        let (points, len) = (self.points(), self.values.len());
        if len != points && !(complex && len == points.saturating_mul(2)) {
            let or_complex = match complex {
                true => ", or twice that for complex values",
                false => "",
            };
            fail!(
                Length,
                "the length of values is {len}, but the table '{name}' needs {points}{or_complex}"
            );
        }
        if let Some(j) = self.values.iter().position(|value| !value.is_finite()) {
            fail!(
                Argument,
                "the table '{name}' holds values[{j}] = {}; it must be finite",
                self.values[j]
            );
        }
        Ok(())
    }

    /// For each axis, the places of the highest peaks.
    pub fn landmarks(&self) -> Vec<Vec<f64>> {
        let parts = self.parts();
        let size = |point: usize| -> f64 {
            let value = &self.values[point * parts..][..parts];
            value.iter().fold(0.0, |size, part| part.hypot(size))
        };
        let is_peak = |&point: &usize| {
            let (here, mut stride) = (size(point), 1);
            self.axes.iter().all(|nodes| {
                let (index, step) = (point / stride % nodes.len(), stride);
                stride *= nodes.len();
                (index == 0 || size(point - step) < here)
                    && (index + 1 == nodes.len() || size(point + step) <= here)
            })
        };
        let mut peaks = large::collect((0..self.points()).filter(is_peak));
        peaks.sort_unstable_by(|&a, &b| size(b).total_cmp(&size(a)).then(a.cmp(&b)));
        peaks.truncate(MOST_PEAKS);
        let mut stride = 1;
        let places = |nodes: &Vec<f64>| {
            let shown = peaks.iter().filter(|_| nodes.len() > 1);
            let places = Vec::from_iter(shown.map(|point| nodes[point / stride % nodes.len()]));
            stride *= nodes.len();
            places
        };
        self.axes.iter().map(places).collect()
    }

    pub fn persist(&mut self, dimension: usize, archive: &mut Archive<'_>) -> Result<()> {
        self.axes.resize(dimension, Vec::new());
        (self.axes.iter_mut()).try_for_each(|nodes| archive.reals("table.nodes", nodes))?;
        archive.reals("table.values", &mut self.values)?;
        archive.flag("table.holds_edge", &mut self.holds_edge)
    }
}
