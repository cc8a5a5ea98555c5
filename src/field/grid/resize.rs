//! Moves values to another grid, one axis at a time, and measures what that loses.
//!
//! A window grows by padding with zeros, in position or in wavenumber, and shrinks by a cut.

use super::profile::HERMITE_GUARD;
use super::weights::Quadratures;
use crate::error::Result;
use crate::field::copy::copy_overlap;
use crate::field::evaluate::sum_along;
use crate::field::measure::mode_energies;
use crate::field::modulate::modulate;
use crate::linalg::{Pool, Vector, dense::scale};
use crate::ranks::Ranks;
use crate::space::hermite::Axis;
use crate::space::{GridAxis, Layout, MAX_DIMENSION, Picture, Shape, Space, Transforms};

/// Hermite modes are first taken this much further than they should be needed, to see that.
const OVERSAMPLING: f64 = 1.25;

/// Values in the position picture. The solution comes first, and whatever follows moves with it.
pub struct Resize<'a> {
    pub space: Space,
    /// That of the solution.
    pub layout: Layout,
    pub values: Vector,
    /// The inverse size of each field of the solution.
    pub weights: &'a [f64],
    /// The relative norm that a Hermite axis may hold in its guard band.
    pub level: f64,
    /// Where a Hermite axis stops growing, whatever it then loses.
    pub most_modes: Option<[usize; MAX_DIMENSION]>,
    /// The relative norm lost so far.
    pub loss: f64,
    /// Refuses a grid that is too large.
    pub check: &'a dyn Fn(&Space) -> Result<()>,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

impl Resize<'_> {
    /// Takes the axes that shrink first, so that nothing in between is larger than both ends.
    /// A Hermite axis gets more points than `target` has if it needs them.
    pub fn move_to(&mut self, target: &Space) -> Result<()> {
        (self.check)(target)?;
        let mut axes: Vec<usize> = (0..target.len()).collect();
        axes.retain(|&axis| target[axis] != self.space[axis]);
        axes.sort_by_key(|&axis| target[axis].points > self.space[axis].points);
        for axis in axes {
            match (self.space[axis].is_hermite(), target[axis].is_hermite()) {
                (_, true) => self.onto_hermite(axis, target[axis])?,
                (true, false) => self.interpolate(axis, target[axis]),
                (false, false) => self.onto_window(axis, target[axis])?,
            }
        }
        Ok(())
    }

    /// Every plane as a real field, which is how all but the carrier wave treat them.
    fn planes(&self) -> Layout {
        Layout {
            fields: self.layout.planes(),
            complex: false,
            ..self.layout
        }
    }

    fn transform(&mut self, is_forward: bool, picture: Picture) {
        let (mut transforms, layout) = (Transforms::new(self.space), self.planes());
        match is_forward {
            true => transforms.forward(picture, layout, &mut self.values, self.pool),
            false => transforms.backward(picture, layout, &mut self.values, self.pool),
        }
    }

    /// The solution's relative energy at each entry of `axis`, where the values have this shape
    /// and the other axes run over positions.
    fn energies(&self, axis: usize, shape: Shape) -> Result<Vec<f64>> {
        let along = |index: usize| match self.space[index] {
            own if index == axis => vec![own.scale.recip(); shape.extents[axis]],
            other => Vec::from_iter(other.unit_weights().iter().map(|w| w / other.scale)),
        };
        let (mut weighed, mut energies) = (Vector::default(), Default::default());
        Quadratures::of((0..shape.dimension).map(along)).weigh(
            &self.values[..shape.len()],
            &[],
            &mut weighed,
        );
        let parts = self.layout.parts();
        let weights = Vec::from_iter(self.weights.iter().flat_map(|&w| vec![w; parts]));
        mode_energies(shape, &weighed, &weights, &mut energies);
        self.ranks.sum(&mut energies[axis])?;
        Ok(std::mem::take(&mut energies[axis]))
    }

    fn lose<'e>(&mut self, energies: impl IntoIterator<Item = &'e f64>) {
        self.loss = self.loss.hypot(energies.into_iter().sum::<f64>().sqrt());
    }

    /// Keeps the entries that both shapes have.
    fn truncate(&mut self, from: Shape, to: Shape) {
        let mut values = Vector::zeros(self.values.len() / from.member_len() * to.member_len());
        copy_overlap(from, &self.values, to, &mut values);
        self.values = values;
    }

    /// Takes values that lack the carrier wave of `old` to ones that lack that of the present axis.
    fn change_carrier(&mut self, axis: usize, old: GridAxis) {
        let new = self.space[axis];
        if old.wavenumber == 0.0 && new.wavenumber == 0.0 {
            return;
        }
        let mut angles = Vec::from_iter(self.space.iter().map(|axis| vec![0.0; axis.points]));
        let common = old.wavenumber * (new.center - old.center);
        let angle = |y: &f64| common + (old.wavenumber - new.wavenumber) * y;
        angles[axis] = new.offsets().iter().map(angle).collect();
        let angles = Vec::from_iter(angles.iter().map(Vec::as_slice));
        let shape = self.space.shape(self.layout);
        modulate(shape, &angles, &mut self.values, &mut vec![], self.pool);
    }

    /// The ends of `target` must be nodes of the present axis, or lie whole spacings beyond it.
    fn onto_window(&mut self, axis: usize, target: GridAxis) -> Result<()> {
        let old = self.space[axis];
        let points = (2.0 * target.reach() * old.scale).round() as usize;
        let first =
            (target.center - old.center) * old.scale - 0.5 * (points as f64 - old.points as f64);
        if points != old.points || first.round() != 0.0 {
            self.shift(axis, first.round() as isize, points)?;
        }
        self.space[axis].center = target.center;
        if target.points > points {
            self.resample(axis, target)?;
        }
        self.space[axis].wavenumber = target.wavenumber;
        self.change_carrier(axis, old);
        if target.points < points {
            self.resample(axis, target)?;
        }
        self.space[axis] = target;
        Ok(())
    }

    /// Makes node `first` the first of `points`.
    fn shift(&mut self, axis: usize, first: isize, points: usize) -> Result<()> {
        let from = self.space.shape(self.planes());
        let clamp = |index: isize| index.clamp(0, from.extents[axis] as isize) as usize;
        let kept = clamp(first)..clamp(first + points as isize);
        if kept.len() < from.extents[axis] {
            let energies = self.energies(axis, from)?;
            self.lose(energies[..kept.start].iter().chain(&energies[kept.end..]));
        }
        let (step, slab) = (from.stride(axis), from.stride(axis + 1));
        let mut values = Vector::zeros(self.values.len() / slab * points * step);
        let start = (kept.start as isize - first).clamp(0, points as isize) as usize;
        for (from, to) in self
            .values
            .chunks(slab)
            .zip(values.chunks_mut(points * step))
        {
            let from = &from[kept.start * step..kept.end * step];
            to[start * step..][..from.len()].copy_from_slice(from);
        }
        (self.values, self.space[axis].points) = (values, points);
        Ok(())
    }

    /// Takes the spacing of `target`, on the same stretch.
    fn resample(&mut self, axis: usize, target: GridAxis) -> Result<()> {
        let (picture, old) = (Picture::with_wavenumbers(1 << axis), self.space[axis]);
        self.transform(true, picture);
        let from = self.space.shape_in(picture, self.planes());
        if target.points < old.points {
            let energies = self.energies(axis, from)?;
            self.lose(&energies[target.points / 2..]);
        }
        (self.space[axis].points, self.space[axis].scale) = (target.points, target.scale);
        self.truncate(from, self.space.shape_in(picture, self.planes()));
        self.transform(false, picture);
        scale((target.scale / old.scale).sqrt(), &mut self.values);
        Ok(())
    }

    fn interpolate(&mut self, axis: usize, target: GridAxis) {
        let old = self.space[axis];
        if old.is_hermite() {
            self.transform(true, modes_of(axis));
        }
        let place = |y: &f64| (target.center - old.center + y) * old.scale;
        let places = Vec::from_iter(target.offsets().iter().map(place));
        let planes = self.values.len() / self.space.shape(self.planes()).plane_len();
        let from = self.space.shape(self.planes().with_fields(planes));
        let mut values = Vector::zeros(from.with_extent(axis, target.points).len());
        let functions = Axis {
            order: old.points - 1,
            ..Axis::default()
        };
        let functions = (old.kind, &functions);
        sum_along(
            functions,
            axis,
            &places,
            from,
            &self.values,
            &mut values,
            self.pool,
        );
        (self.values, self.space[axis]) = (values, target);
        self.change_carrier(axis, old);
    }

    fn onto_hermite(&mut self, axis: usize, target: GridAxis) -> Result<()> {
        let (old, good) = (self.space[axis], |count| {
            target.kind.good_count(axis, count)
        });
        let with = |points| GridAxis { points, ..target };
        let source = (with(old.points) != old).then(|| self.values.clone());
        let mut tried = target.points;
        loop {
            if let Some(source) = &source {
                tried = good((OVERSAMPLING * tried as f64) as usize + HERMITE_GUARD);
                self.values.clone_from(source);
                self.space[axis] = old;
                self.interpolate(axis, with(tried));
            }
            self.transform(true, modes_of(axis));
            let from = self.space.shape(self.planes());
            let energies = self.energies(axis, from)?;
            let mut tail = 0.0;
            let last_needed = energies.iter().rposition(|energy| {
                tail += energy;
                tail > self.level * self.level
            });
            let needed = last_needed.map_or(0, |last| last + 1) + HERMITE_GUARD / 2;
            let most = self.most_modes.map_or(usize::MAX, |most| most[axis]);
            self.space[axis].points = good(needed.min(most).max(target.points));
            (self.check)(&self.space)?;
            if source.is_none() || needed.min(most) <= tried {
                self.lose(energies.iter().skip(self.space[axis].points));
                self.truncate(from, self.space.shape(self.planes()));
                self.transform(false, modes_of(axis));
                return Ok(());
            }
        }
    }
}

fn modes_of(axis: usize) -> Picture {
    Picture {
        wavenumbers: 0,
        modes: 1 << axis,
    }
}
