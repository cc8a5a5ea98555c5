//! Where data lies on the axes that are not periodic.

use super::find::find_basis;
use super::watch::Watch;
use crate::error::Result;
use crate::field::{Basis, Layout, MAX_DIMENSION, Sampler, Shape};
use crate::linalg::{large, padded};
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;
use std::f64::consts::TAU;

/// Sections along each periodic axis, by the number of those. They are primes, so that no harmonic
/// of the period vanishes on them all.
const SECTIONS: [usize; MAX_DIMENSION] = [61, 19, 7, 5, 3, 3];

/// Further sections go through this many of the places that the text names.
const MOST_LANDMARKS: usize = 16;

/// Data at a few places on the periodic axes, each as a member of data on the other axes.
struct Sections<'a> {
    whole: &'a mut dyn Sampler,
    /// The place of each open axis among all.
    open: Vec<usize>,
    /// The periodic coordinates of each section.
    places: Vec<[f64; MAX_DIMENSION]>,
    /// Makes the norm over the sections that over the periods.
    weight: f64,
}

/// The least Hermite axes that hold each field to `max(relative * its norm, floors[field])`, and the
/// absolute errors. A periodic axis gets one whose scale is that of its first harmonic.
/// `None` if nothing above the floors was seen.
pub fn find_open_axes(
    sampler: &mut dyn Sampler,
    hints: &[Option<Axis>],
    (relative, floors): (f64, &[f64]),
    around: Surroundings<'_>,
) -> Result<Option<(Basis, Vec<f64>)>> {
    let (open, dimension) = (open_axes(around), sampler.dimension());
    let first = |index: usize| {
        let (mut axis, period) = (Axis::default(), around.settings.period[index]);
        axis.frame.scale = if period > 0.0 { TAU / period } else { 1.0 };
        axis
    };
    let mut basis: Basis = (0..dimension).map(first).collect();
    if open.is_empty() {
        return Ok(Some((basis, vec![0.0; floors.len()])));
    }
    let hints = Vec::from_iter(open.iter().map(|&axis| hints.get(axis).copied().flatten()));
    let mut limits = around.limits.clone();
    limits.coordinates = open.iter().map(|&axis| around.limits.name(axis)).collect();
    let find = |sampler: &mut dyn Sampler| {
        find_basis(
            sampler,
            &hints,
            relative,
            floors,
            &limits,
            around.ranks,
            around.pool,
        )
    };
    let found = on_open_axes(sampler, around, find)?;
    Ok(found.map(|found| {
        (open.iter().zip(found.expansion.basis.iter()))
            .for_each(|(&axis, found)| basis[axis] = *found);
        (basis, found.errors)
    }))
}

/// As `Watch::missed`, for the axes of `basis` that are not periodic.
pub fn watch_open_axes(
    watch: &mut Watch,
    sampler: &mut dyn Sampler,
    (basis, floors, round): (&Basis, &[f64], u64),
    around: Surroundings<'_>,
) -> Result<bool> {
    let open: Basis = open_axes(around)
        .into_iter()
        .map(|axis| basis[axis])
        .collect();
    if open.is_empty() {
        return Ok(false);
    }
    on_open_axes(sampler, around, |sampler| {
        watch.missed(sampler, &open, floors, round, around.pool)
    })
}

pub(super) fn open_axes(around: Surroundings<'_>) -> Vec<usize> {
    let axes = 0..around.names.coordinates.len();
    Vec::from_iter(axes.filter(|&axis| around.settings.period[axis] == 0.0))
}

/// Hands `work` the data as a function of the open axes alone.
fn on_open_axes<T>(
    sampler: &mut dyn Sampler,
    around: Surroundings<'_>,
    work: impl FnOnce(&mut dyn Sampler) -> T,
) -> T {
    let (settings, open) = (around.settings, open_axes(around));
    let periodic = Vec::from_iter((0..sampler.dimension()).filter(|axis| !open.contains(axis)));
    if periodic.is_empty() {
        return work(sampler);
    }
    let count = SECTIONS[periodic.len() - 1];
    let place = |mut section: usize| {
        let mut place = [0.0; MAX_DIMENSION];
        for &axis in &periodic {
            let share = (section % count) as f64 / count as f64 - 0.5 + 0.5 / count as f64;
            place[axis] = settings.period_center[axis] + share * settings.period[axis];
            section /= count;
        }
        place
    };
    let mut places = Vec::from_iter((0..count.pow(periodic.len() as u32)).map(place));
    // A narrow bump lies between the sections. The k-th landmarks of all axes belong together.
    let mut landmarks = vec![Vec::new(); periodic.len()];
    (periodic.iter().zip(&mut landmarks)).for_each(|(&axis, own)| sampler.landmarks(axis, own));
    let most = landmarks
        .iter()
        .map(Vec::len)
        .max()
        .unwrap_or(0)
        .min(MOST_LANDMARKS);
    for k in 0..most {
        let mut place = places[k % places.len()];
        for (&axis, own) in periodic
            .iter()
            .zip(&landmarks)
            .filter(|both| !both.1.is_empty())
        {
            let (center, half) = (settings.period_center[axis], 0.5 * settings.period[axis]);
            place[axis] = own[k % own.len()].clamp(center - half, center + half);
        }
        places.push(place);
    }
    let cells = periodic
        .iter()
        .map(|&axis| settings.period[axis] / count as f64);
    work(&mut Sections {
        whole: sampler,
        open,
        places,
        weight: cells.map(f64::sqrt).product(),
    })
}

impl Sampler for Sections<'_> {
    fn dimension(&self) -> usize {
        self.open.len()
    }

    fn layout(&self) -> Layout {
        let mut layout = self.whole.layout();
        layout.members *= self.places.len();
        layout
    }

    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        // With the first axis padded, a list of all points is laid out as the grid is.
        let shape = Shape::new(axes.iter().map(|nodes| nodes.len()), self.layout());
        let count = shape.member_len();
        let along = |axis: usize| {
            let node = move |place: usize| place % shape.stride(axis + 1) / shape.stride(axis);
            (0..count).map(move |place| axes[axis][node(place).min(axes[axis].len() - 1)])
        };
        let points = large::collect((0..axes.len()).flat_map(along));
        self.at_points(count, &points, probing, out)
    }

    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        let (row, sections) = (padded(count), self.places.len());
        let mut values = large::zeros(Shape::new([count], self.whole.layout()).len());
        let mut all = large::zeros(count * self.whole.dimension());
        for (section, place) in self.places.iter().enumerate() {
            (all.chunks_mut(count).zip(place)).for_each(|(axis, &x)| axis.fill(x));
            for (&axis, points) in self.open.iter().zip(points.chunks(count)) {
                all[axis * count..][..count].copy_from_slice(points);
            }
            self.whole.at_points(count, &all, probing, &mut values)?;
            for (values, out) in values.chunks(row).zip(out.chunks_mut(sections * row)) {
                let pairs = out[section * row..].iter_mut().zip(values);
                pairs.for_each(|(out, value)| *out = self.weight * value);
            }
        }
        Ok(())
    }

    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        self.whole.landmarks(self.open[axis], places);
    }

    fn is_opaque(&self) -> bool {
        self.whole.is_opaque()
    }

    fn is_zero(&self, field: usize) -> bool {
        self.whole.is_zero(field)
    }
}
