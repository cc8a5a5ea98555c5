//! Finding what a background leaves, of the data or of the equation.
//!
//! Such a difference vanishes far out only to rounding, which a search would take for data that does
//! not decay. So it is searched with its negligible values set to zero.

use super::open_axes::{find_open_axes, open_axes};
use super::plan::SLANT;
use crate::error::{Error, Result, Status};
use crate::field::{Basis, Layout, MAX_DIMENSION, Sampler, Shape};
use crate::limits::Limits;
use crate::linalg::{large, norm};
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;

/// The accuracy of a search that only has to show where something lies, and an order that is enough
/// for a front.
const ROUGHLY: f64 = 0.03;
const FRONT_ORDER: usize = 60;

/// Values of the data are negligible below this share of the goal, or so many roundings.
const CUT_SHARE: f64 = 0.3;
const ROUNDINGS: f64 = 16.0;

/// Points on each axis that give the typical value of a background.
const TYPICAL_POINTS: usize = 5;

/// Distances from the origin at which a side is tried. Several, since one may be a zero.
const FAR: [f64; 4] = [1.1e11, 1.7e12, 2.3e13, 3.1e13];

/// Data whose values are moved towards zero by a cut, which grows where the background does.
pub struct Significant<'a> {
    data: &'a mut dyn Sampler,
    /// For each field of the data, where the background is no larger than is typical.
    cuts: Vec<f64>,
    background: &'a mut dyn Sampler,
    typical: &'a [f64],
    values: Vec<f64>,
    factors: Vec<f64>,
}

impl<'a> Significant<'a> {
    pub fn new(
        data: &'a mut dyn Sampler,
        cuts: impl Iterator<Item = f64>,
        (background, typical): (&'a mut dyn Sampler, &'a [f64]),
    ) -> Self {
        Significant {
            data,
            cuts: cuts.collect(),
            background,
            typical,
            values: Vec::new(),
            factors: Vec::new(),
        }
    }

    /// Samples data and background alike. `shape` is that of the data.
    fn sample(
        &mut self,
        shape: Shape,
        out: &mut [f64],
        mut sample: impl FnMut(&mut dyn Sampler, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let (plane, field) = (shape.plane_len(), shape.field_len());
        large::resize(&mut self.values, field * self.typical.len(), 0.0);
        sample(self.background, &mut self.values)?;
        sample(self.data, out)?;
        self.factors.clear();
        large::resize(&mut self.factors, plane, 1.0);
        let backgrounds = self.values.chunks(field).zip(self.typical);
        for (values, typical) in backgrounds.filter(|pair| *pair.1 > 0.0) {
            for (place, value) in values.iter().enumerate() {
                let factor = &mut self.factors[place % plane];
                *factor = factor.max(value.abs() / typical);
            }
        }
        for (values, cut) in out.chunks_mut(field).zip(&self.cuts) {
            for (value, factor) in values.iter_mut().zip(self.factors.iter().cycle()) {
                let cut = (cut * factor).min(f64::MAX);
                *value -= value.min(cut).max(-cut);
            }
        }
        Ok(())
    }

    /// Says of an `error` for lack of decay on which side `what` remains.
    pub fn name_the_side(&mut self, error: Error, what: &str, around: Surroundings<'_>) -> Error {
        if error.status != Status::NoDecay {
            return error;
        }
        let mut sides = Vec::new();
        for axis in open_axes(around) {
            for (sign, end) in [(-1.0, "-infinity"), (1.0, "+infinity")] {
                let place = |k: usize, far: f64| if k == axis { sign * far } else { SLANT[k] };
                let points = (0..self.dimension()).flat_map(|k| FAR.map(|far| place(k, far)));
                let shape = Shape::new([FAR.len()], self.layout());
                let (points, mut values) = (Vec::from_iter(points), large::zeros(shape.len()));
                let is_read = self
                    .at_points(FAR.len(), &points, true, &mut values)
                    .is_ok();
                let values = (values.chunks(shape.row_len())).flat_map(|row| &row[..FAR.len()]);
                let size = values.fold(0.0, |size, value| value.abs().max(size));
                if is_read && size > 0.0 {
                    let name = around.limits.name(axis);
                    sides.push(format!("as {name} goes to {end} (it reaches {size:.1e})"));
                }
            }
        }
        if sides.is_empty() {
            sides.push("in some direction".into());
        }
        let message = format!(
            "{what} does not decay {}; check the text of ahs_set_background",
            sides.join(", nor ")
        );
        Error { message, ..error }
    }
}

impl Sampler for Significant<'_> {
    fn dimension(&self) -> usize {
        self.data.dimension()
    }

    fn layout(&self) -> Layout {
        self.data.layout()
    }

    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        let shape = Shape::new(axes.iter().map(|nodes| nodes.len()), self.layout());
        self.sample(shape, out, |of, out| of.on_grid(axes, probing, out))
    }

    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        let shape = Shape::new([count], self.layout());
        self.sample(shape, out, |of, out| {
            of.at_points(count, points, probing, out)
        })
    }

    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        self.data.landmarks(axis, places);
    }

    fn is_opaque(&self) -> bool {
        self.data.is_opaque()
    }

    fn is_zero(&self, field: usize) -> bool {
        self.data.is_zero(field)
    }
}

/// The middle and the length of what axis number `index` covers.
fn stretch(index: usize, axis: &Axis, around: Surroundings<'_>) -> (f64, f64) {
    match around.settings.period[index] {
        0.0 => (axis.frame.center, 2.0 * axis.radius() / axis.frame.scale),
        period => (around.settings.period_center[index], period),
    }
}

pub fn region_volume(basis: &Basis, around: Surroundings<'_>) -> f64 {
    let length = |(index, axis)| stretch(index, axis, around).1;
    basis.iter().enumerate().map(length).product()
}

/// The root mean square of each field over the region of `basis`, the largest of any rank.
fn typical(field: &mut dyn Sampler, basis: &Basis, around: Surroundings<'_>) -> Result<Vec<f64>> {
    let points = |(index, axis)| {
        let (middle, length) = stretch(index, axis, around);
        let share = |j: usize| (j as f64 + 0.4) / TYPICAL_POINTS as f64 - 0.5;
        Vec::from_iter((0..TYPICAL_POINTS).map(|j| middle + share(j) * length))
    };
    let axes = Vec::from_iter(basis.iter().enumerate().map(points));
    let shape = Shape::new(axes.iter().map(Vec::len), field.layout());
    let mut values = large::zeros(shape.len());
    let axes = Vec::from_iter(axes.iter().map(Vec::as_slice));
    around
        .ranks
        .agree(field.on_grid(&axes, false, &mut values))?;
    (values.chunks_mut(shape.row_len())).for_each(|row| row[TYPICAL_POINTS..].fill(0.0));
    let count = (shape.points() * shape.layout.members) as f64;
    let fields = values.chunks(shape.field_len());
    let mut typical = Vec::from_iter(fields.map(|values| norm(values) / count.sqrt()));
    around.ranks.max(&mut typical).map(|()| typical)
}

/// Where the background passes from one level to another, if it does.
fn find_front(t: f64, hints: &[Option<Axis>], around: Surroundings<'_>) -> Result<Basis> {
    let mut slopes = around.names.compile_background_slopes()?;
    let limits = Limits {
        max_order: [FRONT_ORDER; MAX_DIMENSION],
        ..around.limits.clone()
    };
    let quick = Surroundings {
        limits: &limits,
        ..around
    };
    let zeros = vec![0.0; around.names.unknowns.len()];
    let found = find_open_axes(
        &mut slopes.at(t, around.pool),
        &[],
        (ROUGHLY, &zeros),
        quick,
    );
    Ok(match around.ranks.agree(found) {
        Ok(Some(found)) => found.0,
        Err(error) if error.status == Status::Callback => return Err(error),
        _ => hints.iter().map(|hint| hint.unwrap_or_default()).collect(),
    })
}

/// Hermite axes that hold the `departure` of the initial data from the background at time `t`, to
/// `goal` times the norm of the whole.
pub fn find_departure(
    (departure, t): (&mut dyn Sampler, f64),
    hints: &[Option<Axis>],
    goal: f64,
    around: Surroundings<'_>,
) -> Result<Basis> {
    let mut background = around.names.compile_background()?;
    let background = &mut background.at(t, around.pool);
    let front = find_front(t, hints, around)?;
    let levels = typical(background, &front, around)?;
    let cut = (CUT_SHARE * goal).max(ROUNDINGS * f64::EPSILON);
    let mut find = |background: &mut dyn Sampler, accuracy: (f64, &[f64])| {
        let cuts = levels.iter().map(|level| cut * level);
        let mut data = Significant::new(departure, cuts, (background, &levels));
        let what = "the initial data less its background";
        find_open_axes(&mut data, hints, accuracy, around)
            .map_err(|error| data.name_the_side(error, what, around))
    };
    // The norm of the whole depends on the region, so a first search only shows that.
    let Some((region, _)) = find(background, (ROUGHLY, &vec![0.0; levels.len()]))? else {
        return Ok(front);
    };
    let allowed = cut / CUT_SHARE * region_volume(&region, around).sqrt();
    let floors = typical(background, &region, around)?
        .into_iter()
        .zip(&levels);
    let floors = Vec::from_iter(floors.map(|(here, &level)| allowed * here.max(level)));
    Ok(find(background, (goal, &floors))?.map_or(region, |found| found.0))
}
