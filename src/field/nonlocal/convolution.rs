//! A kernel's table on a padded grid, and its product with a spectrum there.

use super::axes::{axes_in, broadcast};
use super::padding::Padding;
use super::rules::Weight;
use super::{laplace, tables};
use crate::error::Result;
use crate::field::spectral::Multiplier;
use crate::linalg::{Pool, Vector};
use crate::space::{GridAxis, Kind, Layout, MultiIndex};
use num_complex::Complex64;
use std::f64::consts::PI;

/// A window for axis number `index` that reaches so far about `center`, in position and in wavenumber.
pub fn even_axis(index: usize, center: f64, reach: f64, bandwidth: f64) -> GridAxis {
    let points = Kind::Window.good_count(
        index,
        (2.0 * reach * bandwidth / PI).min(1e9).ceil() as usize,
    );
    let scale = 0.5 * points as f64 / reach;
    GridAxis {
        kind: Kind::Window,
        points,
        center: center + 0.5 / scale,
        scale,
        wavenumber: 0.0,
    }
}

/// For each derivative, the table in the shape of the spectrum. Without a weight it is that of the
/// inverse Laplacian. `names` are those of the axes.
pub fn convolution_tables(
    padding: &Padding,
    (weight, orders): (Option<Weight<'_>>, &[MultiIndex]),
    names: &[String],
    pool: &Pool,
) -> Result<Vec<Vector>> {
    let shape = padding.spectrum_shape();
    let (own, table) = match weight {
        Some(weight) => tables::table(padding, weight, names, pool)?,
        None => {
            let mut own = shape;
            axes_in(!padding.axes).for_each(|axis| own.extents[axis] = 1);
            own.layout = Layout {
                members: 1,
                ..shape.layout
            };
            (own, laplace::table(padding, own, pool))
        }
    };
    let mut whole = Vector::zeros(shape.len());
    broadcast((own, padding.axes), &table, shape, &mut whole);
    let wavenumbers = &padding.wavenumbers();
    let differentiated = |&orders: &MultiIndex| {
        let mut table = Vector::zeros(shape.len());
        Multiplier {
            shape,
            wavenumbers,
            orders,
            weight: Complex64::ONE,
        }
        .apply(&whole, false, &mut table, pool);
        table
    };
    Ok(orders.iter().map(differentiated).collect())
}
