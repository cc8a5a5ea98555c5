//! Whether a formula joins up at the ends of a period.

use crate::error::{Result, fail};
use crate::linalg::Vector;
use crate::space::{GridAxis, Kind, Shape, Space, fourier::OFF_NODE};

/// A jump below this share of the largest value is rounding.
const LEAST_JUMP: f64 = 1e-11;

/// The largest jump of any field between the first two nodes of `axis`, over its largest value.
fn jump(shape: Shape, axis: usize, values: &[f64]) -> f64 {
    let stride = shape.stride(axis);
    let of_field = |field: &[f64]| {
        let (mut jump, mut largest) = (0.0_f64, f64::MIN_POSITIVE);
        // The padding of a row holds anything.
        let width = shape.extents[0];
        field
            .chunks(shape.row_len())
            .flat_map(|row| &row[..width])
            .for_each(|value| largest = largest.max(value.abs()));
        for slab in field.chunks(shape.stride(axis + 1)) {
            let ends = slab[..stride].iter().zip(&slab[stride..]).enumerate();
            for (_, (first, last)) in ends.filter(|(place, _)| place % shape.row_len() < width) {
                jump = jump.max((first - last).abs());
            }
        }
        jump / largest
    };
    values
        .chunks(shape.field_len())
        .map(of_field)
        .fold(0.0, f64::max)
}

/// Refuses `what` if it jumps by more than the tolerance where a period of `space` closes.
/// `evaluate` gives its fields on a tensor grid, and their shape.
pub fn check_seams(
    space: &Space,
    (what, tolerance, names): (&str, f64, &[String]),
    mut evaluate: impl FnMut(&[Vec<f64>], &mut Vector) -> Result<Shape>,
) -> Result<()> {
    for (index, axis) in space
        .iter()
        .enumerate()
        .filter(|(_, axis)| axis.kind == Kind::Periodic)
    {
        // A harmonic can vanish at every node.
        let between = |own: &GridAxis| {
            own.offset_by(f64::from(own.kind == Kind::Periodic) * OFF_NODE)
                .nodes()
        };
        let (mut points, mut values) =
            (Vec::from_iter(space.iter().map(between)), Vector::default());
        let [from, to] = axis.ends();
        points[index].splice(..0, [from, to]);
        let jump = jump(evaluate(&points, &mut values)?, index, &values);
        if jump > tolerance.max(LEAST_JUMP) {
            let name = &names[index];
            fail!(
                Argument,
                "{what} does not join up on the periodic axis {name}: its values at {from} and {to} \
                 differ by {jump:.1e} of its largest; check the keys 'period' and 'period.center'"
            );
        }
    }
    Ok(())
}
