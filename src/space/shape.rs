//! How coefficients and nodal values lie in memory.

use crate::linalg::padded;

pub const MAX_DIMENSION: usize = 6;

/// A power or an order of derivative for each axis.
pub type MultiIndex = [u8; MAX_DIMENSION];

/// What is held at each mode or node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Named fields: the unknowns, or the outputs of a formula.
    pub fields: usize,
    /// Copies of each field: 10000 for `f[10000]`, else 1.
    pub members: usize,
    pub complex: bool,
}

impl Layout {
    pub fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    pub fn planes(&self) -> usize {
        self.fields * self.parts()
    }

    pub fn with_fields(self, fields: usize) -> Self {
        Layout { fields, ..self }
    }
}

/// From fastest to slowest: axis 0 (padded to whole SIMD vectors), the other axes, the member, the
/// real or imaginary part, the field. Split parts let all numerics run on real numbers.
///
/// Padding is zero in coefficients. In nodal values it is arbitrary and must be ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub dimension: usize,
    /// Modes or nodes on each axis; 1 beyond `dimension`.
    pub extents: [usize; MAX_DIMENSION],
    pub layout: Layout,
}

impl Shape {
    pub fn new(extents: impl IntoIterator<Item = usize>, layout: Layout) -> Self {
        let mut shape = Shape {
            dimension: 0,
            extents: [1; MAX_DIMENSION],
            layout,
        };
        for extent in extents {
            shape.extents[shape.dimension] = extent;
            shape.dimension += 1;
        }
        shape
    }

    pub fn with_fields(mut self, fields: usize) -> Self {
        self.layout.fields = fields;
        self
    }

    pub fn with_extent(mut self, axis: usize, extent: usize) -> Self {
        self.extents[axis] = extent;
        self
    }

    pub fn row_len(&self) -> usize {
        padded(self.extents[0])
    }

    /// Doubles between neighbours along `axis`; `dimension` gives those between members.
    pub fn stride(&self, axis: usize) -> usize {
        match axis {
            0 => 1,
            _ => self.row_len() * self.extents[1..axis].iter().product::<usize>(),
        }
    }

    pub fn member_len(&self) -> usize {
        self.stride(self.dimension)
    }

    pub fn plane_len(&self) -> usize {
        self.member_len() * self.layout.members
    }

    pub fn field_len(&self) -> usize {
        self.plane_len() * self.layout.parts()
    }

    pub fn len(&self) -> usize {
        self.field_len() * self.layout.fields
    }

    /// Modes or nodes of one member, without padding.
    pub fn points(&self) -> usize {
        self.extents.iter().product()
    }

    /// Doubles in the host's layout, which has no padding and interleaves the parts.
    pub fn host_len(&self) -> usize {
        self.points() * self.layout.members * self.layout.planes()
    }

    /// Size in bytes, as a float so that it can be checked before `len` could overflow.
    pub fn bytes(&self) -> f64 {
        let rest: f64 = self.extents[1..].iter().map(|&n| n as f64).product();
        let copies = self.layout.members as f64 * self.layout.planes() as f64;
        size_of::<f64>() as f64 * self.row_len() as f64 * rest * copies
    }
}
