//! The rule of one axis of a tensor grid.

use crate::solver::query::panels::Panels;
use crate::solver::query::sweep::Rule;
use crate::space::hermite::Axis;

#[derive(Clone)]
pub(super) enum Line {
    Gauss(Axis),
    /// The midpoint rule on so many cells between two ends.
    Even([f64; 2], usize),
    Panels(Panels),
}

impl Line {
    pub fn len(&self) -> usize {
        match self {
            Line::Gauss(axis) => axis.modes(),
            Line::Even(_, count) => *count,
            Line::Panels(panels) => panels.len(),
        }
    }

    pub fn rule(&self) -> Rule {
        match self {
            Line::Gauss(axis) => axis.nodes(axis.modes()),
            &Line::Even([from, to], count) => {
                let cell = (to - from) / count as f64;
                let nodes = (0..count).map(|j| from + (j as f64 + 0.5) * cell);
                (nodes.collect(), vec![cell; count])
            }
            Line::Panels(panels) => panels.rule(),
        }
    }

    /// A finer rule of the same kind. An odd increase moves a node on or off the center, which
    /// symmetry could not fake.
    pub fn finer(&self, is_polynomial: bool) -> Line {
        let more = if is_polynomial {
            3
        } else {
            (self.len().saturating_sub(1) / 3).max(6) | 1
        };
        match *self {
            Line::Gauss(axis) => Line::Gauss(Axis {
                order: axis.order + more,
                ..axis
            }),
            Line::Even(ends, count) => Line::Even(ends, count + more),
            Line::Panels(_) => self.clone(),
        }
    }
}
