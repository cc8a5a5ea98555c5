//! A tilted frame for data that is thin across the axes.
//!
//! The curvature of the data's logarithm at its strongest peak gives the tilt. The usual search then
//! runs along the tilted axes, so a poor tilt costs modes and never accuracy.

use super::cut::Found;
use super::find::find_basis;
use super::gauge::Gauge;
use super::survey::Survey;
use crate::error::{Result, Status};
use crate::field::{Basis, Column, Layout, Placement, Point, Sampler, Square, Tilt, list_grid};
use crate::linalg::dense::magnitude;
use crate::linalg::{Vector, large, padded, rotate, sin_cos};
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;
use num_complex::Complex64;

/// A tilt must save this factor in modes.
const LEAST_ADVANTAGE: f64 = 4.0;

/// In widths: the steps of the differences of the size, and of the phase, which must not wrap.
const SIZE_STEP: f64 = 0.5;
const PHASE_STEP: f64 = 1e-3;

/// Newton's method ends once it changes the frame by less than this, and moves at most so many widths.
const SETTLED: f64 = 0.02;
const LONGEST_MOVE: f64 = 8.0;
const MOST_ITERATIONS: usize = 30;

/// Data along the axes of a tilt about `center`, without the tilt's phase.
struct Aligned<'a> {
    data: &'a mut dyn Sampler,
    tilt: Tilt,
    center: Point,
    points: Vec<f64>,
}

/// The first field of `data` in a tilted frame, to a `relative` error, where that pays.
pub fn find_tilted(
    data: &mut dyn Sampler,
    hints: &[Option<Axis>],
    relative: f64,
    around: Surroundings<'_>,
) -> Result<Option<(Found, Tilt)>> {
    // A formula that couples the axes is opaque.
    if data.dimension() == 1 || !data.is_opaque() || data.is_zero(0) {
        return Ok(None);
    }
    let Some(frame) =
        frame_at_peak(data, hints, around)?.filter(|own| own.advantage() > LEAST_ADVANTAGE)
    else {
        return Ok(None);
    };
    let mut basis: Basis = hints.iter().map(|_| Axis::default()).collect();
    let (tilt, center) = (frame.place(&mut basis), frame.center);
    let aligned = &mut Aligned {
        points: Vec::new(),
        data,
        tilt,
        center,
    };
    let hints = Vec::from_iter(basis.iter().copied().map(Some));
    match find_basis(
        aligned,
        &hints,
        relative,
        &[0.0],
        around.limits,
        around.ranks,
        around.pool,
    ) {
        Err(error) if error.status == Status::Callback && !error.retry => Err(error),
        Ok(Some(found)) => Ok(Some((recentered(found, &tilt, &center), tilt))),
        _ => Ok(None),
    }
}

/// Moves the pivot of the tilt from `center` to the center of the basis that was found.
fn recentered(mut found: Found, tilt: &Tilt, center: &Point) -> Found {
    let (u, mut phase) = (&mut found.expansion, 0.0);
    let (mut middle, dimension) = (u.basis.center(), u.basis.len());
    for (j, k) in (0..dimension).flat_map(|j| (j + 1..dimension).map(move |k| (j, k))) {
        let (chirp, offsets) = (
            tilt.chirp[j][k],
            [j, k].map(|axis| middle[axis] - center[axis]),
        );
        u.basis[j].frame.wavenumber += chirp * offsets[1];
        u.basis[k].frame.wavenumber += chirp * offsets[0];
        phase += chirp * offsets[0] * offsets[1];
    }
    tilt.unshear(center, 1, &mut middle[..dimension]);
    (u.basis.iter_mut().zip(middle)).for_each(|(axis, place)| axis.frame.center = place);
    if u.layout.complex {
        let plane = u.shape().plane_len();
        let (real, imaginary) = u.coefficients.split_at_mut(plane);
        for (re, im) in real.iter_mut().zip(imaginary) {
            Complex64 { re: *re, im: *im } = Complex64::cis(phase) * Complex64::new(*re, *im);
        }
    }
    found
}

/// That of the Gaussian which touches the strongest peak.
fn frame_at_peak(
    data: &mut dyn Sampler,
    hints: &[Option<Axis>],
    around: Surroundings<'_>,
) -> Result<Option<Placement>> {
    let survey = Survey::of(&mut Gauge::new(data, around.pool), hints, &[0.0])?;
    let (Some(peak), dimension) = (survey.strongest(0), hints.len()) else {
        return Ok(None);
    };
    let (mut center, identity) = (peak.center, Square::identity(dimension));
    let mut widths = Square::from_fn(dimension, |j, k| identity[(j, k)] * peak.widths[j]);
    for _ in 0..MOST_ITERATIONS {
        let (slope, curvature) = differences(data, (&center, &widths), SIZE_STEP)?;
        // Along a ridge, the first differences cannot tell a slight curvature from none.
        let damped = |damping: f64| (&identity.map(|one| one * damping) - &curvature).cholesky();
        let Some(root) = [1e-4, 1e-2, 1.0].into_iter().find_map(damped) else {
            return Ok(None);
        };
        let narrowing = root.inverse().0;
        widths = &widths * &narrowing;
        let step = narrowing
            .transposed()
            .apply(&slope.map(|own| own.re.into()));
        let (length, moved) = (magnitude(&step), widths.apply(&step));
        (center.iter_mut().zip(moved))
            .for_each(|(place, by)| *place += by.re / (length / LONGEST_MOVE).max(1.0));
        if length + (&root - &identity).norm() < SETTLED {
            let chirps = match data.layout().complex {
                true => differences(data, (&center, &widths), PHASE_STEP)?
                    .1
                    .map(|own| own.im.into()),
                false => Square::zero(dimension),
            };
            return Ok(Some(Placement {
                scales: widths.inverse().0,
                wavenumbers: Column::default(),
                center,
                chirps,
            }));
        }
    }
    Ok(None)
}

/// The gradient and the Hessian of the logarithm of the first member, in units of `widths`.
fn differences(
    data: &mut dyn Sampler,
    (center, widths): (&Point, &Square),
    step: f64,
) -> Result<(Column, Square)> {
    const SIGNS: [(f64, f64); 4] = [(1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0)];
    let (dimension, layout) = (widths.order, data.layout());
    let count = SIGNS.len() * dimension * dimension;
    let points = Vec::from_iter((0..dimension * count).map(|index| {
        let (axis, pair, (a, b)) = (
            index / count,
            index % count / SIGNS.len(),
            SIGNS[index % SIGNS.len()],
        );
        center[axis]
            + step
                * (a * widths[(axis, pair / dimension)].re
                    + b * widths[(axis, pair % dimension)].re)
    }));
    let plane = padded(count) * layout.members;
    let mut values = Vector::zeros(plane * layout.planes());
    data.at_points(count, &points, true, &mut values)?;
    let value = |j: usize, k: usize, sign: usize| {
        let index = (j * dimension + k) * SIGNS.len() + sign;
        Complex64::new(
            values[index],
            if layout.complex {
                values[plane + index]
            } else {
                0.0
            },
        )
    };
    let ratio = |j, k, above, below| value(j, k, above).fdiv(value(j, k, below));
    let slope = |j: usize| {
        if j < dimension {
            ratio(j, j, 0, 1).ln() / (4.0 * step)
        } else {
            Complex64::ZERO
        }
    };
    let curvature = |j, k| (ratio(j, k, 0, 2) * ratio(j, k, 1, 3)).ln() / (4.0 * step * step);
    Ok((
        std::array::from_fn(slope),
        Square::from_fn(dimension, curvature),
    ))
}

impl Aligned<'_> {
    /// At the points that are kept in `points`.
    fn sample(&mut self, count: usize, probing: bool, out: &mut [f64]) -> Result<()> {
        let (layout, dimension) = (self.layout(), self.dimension());
        let [mut angles, mut sines, mut cosines] =
            [padded(count) * usize::from(layout.complex); 3].map(Vector::zeros);
        for (j, k) in (0..dimension).flat_map(|j| (j + 1..dimension).map(move |k| (j, k))) {
            let along = |axis: usize| &self.points[axis * count..][..count];
            for (angle, (a, b)) in angles.iter_mut().zip(along(j).iter().zip(along(k))) {
                *angle -= self.tilt.chirp[j][k] * (a - self.center[j]) * (b - self.center[k]);
            }
        }
        self.tilt.unshear(&self.center, count, &mut self.points);
        self.data.at_points(count, &self.points, probing, out)?;
        if !angles.is_empty() {
            sin_cos(&angles, &mut sines, &mut cosines);
            let plane = angles.len() * layout.members;
            let (real, imaginary) = out[..2 * plane].split_at_mut(plane);
            rotate(real, imaginary, [&cosines, &sines], |_| Complex64::ONE);
        }
        Ok(())
    }
}

impl Sampler for Aligned<'_> {
    fn dimension(&self) -> usize {
        self.data.dimension()
    }

    fn layout(&self) -> Layout {
        self.data.layout()
    }

    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        let count = list_grid(axes, &mut self.points);
        self.sample(count, probing, out)
    }

    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        self.points.clear();
        large::extend(
            &mut self.points,
            points[..count * self.data.dimension()].iter().copied(),
        );
        self.sample(count, probing, out)
    }

    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        let frame = (&self.center, self.dimension());
        (self.tilt).landmarks(
            frame,
            &mut |axis, own| self.data.landmarks(axis, own),
            axis,
            places,
        );
    }

    fn is_opaque(&self) -> bool {
        true
    }

    fn is_zero(&self, field: usize) -> bool {
        self.data.is_zero(field)
    }
}
