//! Fields known by their values: initial data, or a source at one time.

use super::Layout;
use super::series::Series;
use crate::error::Result;
use crate::linalg::Pool;

/// With `probing` set, the points are a guess: values that are not finite are passed on for the
/// caller to judge. Without it they are an error that names the formula or function.
pub trait Sampler {
    fn dimension(&self) -> usize;

    fn layout(&self) -> Layout;

    /// Values on the tensor grid of `axes`, in the `Shape` of those extents.
    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()>;

    /// Values at `count` points (all x, then all y), in the one-axis `Shape` of extent `count`.
    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()>;

    /// Appends places that the text singles out, such as 116 in `exp(-(x - 116)^2)`.
    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>);

    /// Whether features may lie away from the landmarks, as with a bound function.
    fn is_opaque(&self) -> bool;

    /// Whether the text makes this field zero everywhere.
    fn is_zero(&self, field: usize) -> bool;
}

/// A series as data.
struct Reader<'a>(&'a Series<'a>, &'a Pool);

impl Series<'_> {
    pub fn sampler<'a>(&'a self, pool: &'a Pool) -> impl Sampler + 'a {
        Reader(self, pool)
    }
}

impl Sampler for Reader<'_> {
    fn dimension(&self) -> usize {
        self.0.basis.len()
    }

    fn layout(&self) -> Layout {
        self.0.layout
    }

    fn on_grid(&mut self, axes: &[&[f64]], _probing: bool, out: &mut [f64]) -> Result<()> {
        self.0.on_grid(axes, out, self.1);
        Ok(())
    }

    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        _probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        self.0.at_points(count, points, out, self.1);
        Ok(())
    }

    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        places.push(self.0.basis[axis].frame.center);
    }

    fn is_opaque(&self) -> bool {
        false
    }

    fn is_zero(&self, _field: usize) -> bool {
        false
    }
}
