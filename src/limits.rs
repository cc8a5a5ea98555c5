//! How large a basis may grow.

use crate::error::{Result, fail};
use crate::field::{Basis, Layout, MAX_DIMENSION};
use crate::space::hermite::MAX_ORDER;
use crate::space::{Shape, Space, fourier};

/// Copies of the coefficients that a step holds at its peak: stages, nodal values and scratch.
const WORKING_COPIES: f64 = 25.0;

/// The same while the history of a multistep method, and that of its twin, moves to another grid.
const COPIES_WITH_HISTORY: f64 = 100.0;

/// Doubles of transform tables per squared mode count: two folded matrices on 1.5 times the nodes.
const TABLE_DOUBLES: f64 = 1.5;

const DEFAULT_MEMORY: f64 = (4u64 << 30) as f64;

#[derive(Clone, Debug)]
pub struct Limits {
    pub max_order: [usize; MAX_DIMENSION],
    /// In bytes.
    pub max_memory: f64,
    /// Names of the axes, for messages.
    pub coordinates: Vec<String>,
}

impl Default for Limits {
    fn default() -> Self {
        Limits {
            max_order: [MAX_ORDER; MAX_DIMENSION],
            max_memory: DEFAULT_MEMORY,
            coordinates: Vec::new(),
        }
    }
}

impl Limits {
    /// Refuses a basis that is too large, before anything is allocated for it.
    pub fn check(&self, basis: &Basis, layout: Layout) -> Result<()> {
        for (index, axis) in basis.iter().enumerate() {
            let (order, most) = (axis.order, self.max_order[index].min(MAX_ORDER));
            if order > most {
                let name = self.name(index);
                fail!(
                    OrderLimit,
                    "the order limit is reached: {name} needs order {order}, \
                     and the key 'order.max' allows {most}"
                );
            }
        }
        self.check_bytes(Self::bytes(basis, layout), basis.shape(layout))
    }

    /// The same for a grid. A Fourier axis has a limit of its own, unless `order.max` is lowered.
    pub fn check_grid(&self, space: &Space, layout: Layout, has_history: bool) -> Result<()> {
        for (index, axis) in space.iter().enumerate() {
            let most = match self.max_order[index] {
                MAX_ORDER.. if !axis.is_hermite() => fourier::MAX_POINTS,
                order => order + 1,
            };
            if axis.points > most {
                let (name, points) = (self.name(index), axis.points);
                fail!(
                    OrderLimit,
                    "the order limit is reached: {name} needs {points} points, \
                     and the key 'order.max' allows {most}"
                );
            }
        }
        let copies = if has_history {
            COPIES_WITH_HISTORY
        } else {
            WORKING_COPIES
        };
        self.check_memory(space.shape(layout), copies)
    }

    pub fn check_memory(&self, shape: Shape, copies: f64) -> Result<()> {
        self.check_bytes(copies * shape.bytes(), shape)
    }

    fn check_bytes(&self, bytes: f64, shape: Shape) -> Result<()> {
        if bytes > self.max_memory {
            let modes = Vec::from_iter(
                shape.extents[..shape.dimension]
                    .iter()
                    .map(usize::to_string),
            );
            fail!(
                MemoryLimit,
                "the memory limit is reached: {} modes need about {bytes:.3e} bytes, \
                 and the key 'max_memory' allows {:.3e}",
                modes.join(" x "),
                self.max_memory
            );
        }
        Ok(())
    }

    /// Whether the host has set a limit below its default.
    pub fn are_lowered(&self) -> bool {
        self.max_memory < DEFAULT_MEMORY || self.max_order.iter().any(|&order| order < MAX_ORDER)
    }

    /// The memory that a run on this basis may need.
    pub fn bytes(basis: &Basis, layout: Layout) -> f64 {
        let squares: f64 = basis.iter().map(|axis| (axis.modes() as f64).powi(2)).sum();
        WORKING_COPIES * basis.shape(layout).bytes()
            + TABLE_DOUBLES * squares * size_of::<f64>() as f64
    }

    /// What messages call an axis.
    pub fn name(&self, axis: usize) -> String {
        let named = self.coordinates.get(axis).cloned();
        named.unwrap_or_else(|| format!("axis {axis}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Status;
    use crate::space::hermite::Axis;

    fn check(limits: &Limits, orders: &[usize]) -> Result<()> {
        let axis = |&order| Axis {
            order,
            ..Axis::default()
        };
        let layout = Layout {
            fields: 1,
            members: 1,
            complex: false,
        };
        limits.check(&orders.iter().map(axis).collect(), layout)
    }

    #[test]
    fn refusals_name_the_axis_and_the_key() {
        let limits = Limits {
            coordinates: vec!["x".into(), "v".into()],
            ..Limits::default()
        };
        assert!(check(&limits, &[MAX_ORDER, 20]).is_ok());
        let error = check(&limits, &[20, MAX_ORDER + 1]).unwrap_err();
        assert_eq!(error.status, Status::OrderLimit);
        assert!(error.message.contains("v needs order 4097"));
        let error = check(&limits, &[MAX_ORDER; 6]).unwrap_err();
        assert_eq!(error.status, Status::MemoryLimit);
        assert!(error.message.contains("max_memory"));
    }
}
