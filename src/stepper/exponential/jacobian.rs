//! The Jacobian as a matrix, from a stencil's terms or from its action, ordered for a narrow band.

use super::flow::Linearised;
use crate::error::Result;
use crate::field::{MAX_DIMENSION, Shape};
use crate::linalg::Vector;
use crate::linalg::dense::{self, Band, Sparse};
use crate::space::hermite::monomial_bands;
use crate::stepper::StencilTerm;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// A field counts as damped if its diagonal is negative by this share of all its entries.
const LEAST_DAMPING: f64 = 0.01;

#[derive(Default)]
pub struct Jacobian {
    pub matrix: Sparse,
    pub band: Band,
    /// Where the unknown of each row lies in a vector.
    pub places: Vec<usize>,
    /// The matrix acts alike on this many members, each by itself.
    pub copies: usize,
    /// Whether the fast modes of every field decay, rather than only oscillate.
    pub is_damped: bool,
}

/// The target's plane, the source's plane, and how far the source's mode is from the target's.
type Diagonal = (usize, usize, [isize; MAX_DIMENSION]);

impl Jacobian {
    pub fn of_stencil(terms: &[StencilTerm], shape: Shape) -> Jacobian {
        let (points, diagonals) = (shape.points(), diagonals(terms, shape));
        let mut matrix = Sparse::default();
        for plane in 0..shape.layout.planes() {
            let own = diagonals.iter().filter(|(key, _)| key.0 == plane);
            let own = own.map(|(&(_, source, shifts), values)| {
                let axes = shifts.iter().zip(shape.extents).rev();
                let shift = axes.fold(0, |sum, (shift, modes)| sum * modes as isize + shift);
                ((source * points) as isize + shift, values)
            });
            let own: Vec<_> = own.collect();
            for point in 0..points {
                let entries = own.iter();
                matrix.push_row(
                    entries
                        .map(|(shift, values)| (point.wrapping_add_signed(*shift), values[point])),
                );
            }
        }
        let planes = (0..shape.layout.planes()).map(|plane| plane * shape.plane_len());
        let places: Vec<_> = planes.flat_map(|start| places(shape, start)).collect();
        let modes = |row: usize| {
            let mut rest = row % points;
            shape.extents.map(|modes| {
                let mode = rest % modes;
                rest /= modes;
                mode
            })
        };
        // Parts that do not couple, such as the even and the odd modes, come one after the other.
        // Within each, the modes fall by total degree or along the longest axis.
        let components = matrix.components();
        let longest = (0..shape.dimension).max_by_key(|&axis| shape.extents[axis]);
        let sweeps = [longest, None].into_iter().take(shape.dimension);
        let candidates = sweeps.map(|axis| {
            let mut order: Vec<usize> = (0..matrix.size()).collect();
            order.sort_by_cached_key(|&row| {
                let level = axis.map_or_else(|| modes(row).iter().sum(), |axis| modes(row)[axis]);
                (components[row], Reverse(level), row % points)
            });
            let places = order.iter().map(|&row| places[row]).collect();
            Jacobian::new(
                matrix.reordered(&order),
                places,
                shape.layout.members,
                shape,
            )
        });
        let narrowest = candidates.min_by(|a, b| a.band.work.total_cmp(&b.band.work));
        narrowest.expect("at least one axis")
    }

    /// The full matrix, at one evaluation for each column.
    pub fn probed(at: &mut Linearised) -> Result<Jacobian> {
        let shape = at.shape;
        let members = (0..shape.len()).step_by(shape.member_len());
        let places: Vec<_> = members.flat_map(|start| places(shape, start)).collect();
        let (mut unit, mut image) = (Vector::default(), Vector::zeros(shape.len()));
        let mut columns = Vec::with_capacity(places.len() * places.len());
        for &place in &places {
            let weight = at.goal.weights[place / shape.field_len()];
            unit.reset(shape.len());
            unit[place] = weight.recip();
            at.jacobian(&mut unit, &mut image)?;
            columns.extend(places.iter().map(|&place| image[place] * weight));
        }
        let mut matrix = Sparse::default();
        for row in 0..places.len() {
            matrix.push_row(
                columns[row..]
                    .iter()
                    .step_by(places.len())
                    .copied()
                    .enumerate(),
            );
        }
        Ok(Jacobian::new(matrix, places, 1, shape))
    }

    fn new(matrix: Sparse, places: Vec<usize>, copies: usize, shape: Shape) -> Jacobian {
        let mut margins = vec![0.0; shape.layout.fields];
        for (row, place) in places.iter().enumerate() {
            let margin = |&(column, value): &(usize, f64)| match column == row {
                true => -value,
                false => -LEAST_DAMPING * value.abs(),
            };
            margins[place / shape.field_len()] += matrix.row(row).iter().map(margin).sum::<f64>();
        }
        Jacobian {
            band: Band::of(&matrix),
            matrix,
            places,
            copies,
            is_damped: margins.iter().all(|&margin| margin >= 0.0),
        }
    }
}

/// Where the coefficients lie of the member that begins at `start`.
fn places(shape: Shape, start: usize) -> impl Iterator<Item = usize> {
    let rows = (start..start + shape.member_len()).step_by(shape.row_len());
    rows.flat_map(move |row| row..row + shape.extents[0])
}

/// The entries of each diagonal by the target's mode; zero where the source's is out of range.
fn diagonals(terms: &[StencilTerm], shape: Shape) -> BTreeMap<Diagonal, Vec<f64>> {
    let (parts, mut sums) = (shape.layout.parts(), BTreeMap::new());
    for term in terms {
        let mut products = vec![([0; MAX_DIMENSION], vec![1.0])];
        for (axis, &(power, derivative)) in term.factors[..shape.dimension].iter().enumerate() {
            let (modes, mut longer) = (shape.extents[axis], Vec::new());
            for (shift, mut band) in monomial_bands(power, derivative, modes) {
                for (mode, value) in band.iter_mut().enumerate() {
                    if mode.wrapping_add_signed(shift) >= modes {
                        *value = 0.0;
                    }
                }
                for (shifts, inner) in &products {
                    let mut shifts = *shifts;
                    shifts[axis] = shift;
                    let values = band.iter().flat_map(|a| inner.iter().map(move |b| a * b));
                    longer.push((shifts, values.collect()));
                }
            }
            products = longer;
        }
        let (re, im) = (term.weight.re, term.weight.im);
        let blocks = [(0, 0, re), (1, 1, re), (0, 1, -im), (1, 0, im)];
        for &(to, from, weight) in blocks[..parts * parts]
            .iter()
            .filter(|block| block.2 != 0.0)
        {
            for (shifts, values) in &products {
                let key = (
                    term.target * parts + to,
                    term.source * parts + from,
                    *shifts,
                );
                let sum = sums.entry(key).or_insert_with(|| vec![0.0; values.len()]);
                dense::add_scaled(weight, values, sum);
            }
        }
    }
    sums
}
