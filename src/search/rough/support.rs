//! The box in which a piece of initial data lies.

use super::breaks::{Breaks, first_samples};
use crate::equation::{InitialData, Piece, Pins};
use crate::error::{Result, fail};
use crate::field::{Layout, MAX_DIMENSION, Sampler, Shape};
use crate::linalg::large;
use crate::search::departure::Significant;
use crate::search::failure::demand_decay;
use crate::search::feature::Feature;
use crate::search::gauge::{Gauge, Point, Probe};
use crate::search::survey::Survey;
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;

/// Samples on each axis, by the number of axes that are not pinned.
const SAMPLES: [usize; MAX_DIMENSION + 1] = [1, 4096, 160, 40, 16, 12, 10];

/// The box reaches this many spacings beyond the last sample that counts.
const MARGIN: f64 = 2.5;

/// A box that still cuts the data after growing so often has met an algebraic tail.
const MOST_GROWTHS: usize = 24;

/// Switches are followed to this many doublings of the box.
const RUNGS: i32 = 10;

/// Places for the turns on one line. A switch that oscillates has more than are worth following.
const MOST_ADDED: usize = 600;

/// Strays and features that get samples of their own.
const MOST_STRAYS: usize = 32;

/// A departure below this share of its background is rounding.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

pub struct Support {
    pub ends: [[f64; 2]; MAX_DIMENSION],
    /// The strongest first.
    pub features: Vec<Feature>,
    /// Points of the data that only its switches have led to.
    pub strays: Vec<Point>,
    /// For each field, about the integral of its size, and its largest size.
    pub masses: Vec<f64>,
    pub peaks: Vec<f64>,
}

/// A piece as data that decays: zero outside its period, and outside a slab around each pin.
struct Confined<'a> {
    whole: &'a mut dyn Sampler,
    pins: Pins,
    ends: [Option<[f64; 2]>; MAX_DIMENSION],
}

impl Support {
    /// Outside the box lies less than about `goal` of each field. `None` if all are zero.
    pub fn of(
        piece: &mut Piece,
        (t, hints): (f64, &[Option<Axis>]),
        goal: f64,
        around: Surroundings<'_>,
    ) -> Result<Option<Self>> {
        let (pins, settings) = (piece.pins, around.settings);
        let whole = &mut piece.formula.at(t, around.pool);
        if (0..whole.layout().fields).all(|field| whole.is_zero(field)) {
            return Ok(None);
        }
        let ends = std::array::from_fn(|axis| match (pins[axis], settings.period[axis]) {
            (Some(place), _) => Some([-1.0, 1.0].map(|side| place + side * (1.0 + place.abs()))),
            (None, 0.0) => None,
            (None, period) => {
                Some([-0.5, 0.5].map(|by| settings.period_center[axis] + by * period))
            }
        });
        let mut confined = Confined { whole, pins, ends };
        let mut gaps = (piece.switches.as_mut())
            .map(|own| (own.gaps.at(t, around.pool), own.axes, own.differ_by_member));
        let breaks = gaps.as_mut().map(|(gaps, axes, differ_by_member)| Breaks {
            gaps,
            axes: *axes,
            differ_by_member: *differ_by_member,
            samples: Default::default(),
            most_added: MOST_ADDED,
            work: 0,
        });
        if around.names.background.is_none() || pins != Pins::default() {
            return Support::find((&mut confined, breaks), (pins, ends), hints, goal, around);
        }
        // With so low a typical level, the cut follows the background everywhere.
        let typical = vec![1e-150; confined.layout().fields];
        let cuts = typical.iter().map(|level| ROUNDING * level);
        let mut background = Box::new(around.names.compile_background()?);
        let background = &mut background.at(t, around.pool);
        let mut data = Significant::new(&mut confined, cuts, (background, &typical));
        Support::find((&mut data, breaks), (pins, ends), hints, goal, around)
    }

    fn find(
        (data, breaks): (&mut dyn Sampler, Option<Breaks<'_>>),
        (pins, fixed): (Pins, [Option<[f64; 2]>; MAX_DIMENSION]),
        hints: &[Option<Axis>],
        goal: f64,
        around: Surroundings<'_>,
    ) -> Result<Option<Self>> {
        let mut gauge = Gauge::new(data, around.pool);
        let (dimension, fields) = (gauge.dimension, gauge.layout.fields);
        let free = Vec::from_iter((0..dimension).filter(|&axis| pins[axis].is_none()));
        let open = Vec::from_iter((0..dimension).filter(|&axis| fixed[axis].is_none()));
        let mut support = Support {
            ends: std::array::from_fn(|axis| match pins[axis] {
                Some(place) => [place; 2],
                None => fixed[axis].unwrap_or([f64::MAX, f64::MIN]),
            }),
            features: Vec::new(),
            strays: Vec::new(),
            masses: vec![0.0; fields],
            peaks: vec![0.0; fields],
        };
        let mut probes = Vec::new();
        if !free.is_empty() {
            let survey = Survey::of(&mut gauge, hints, &vec![0.0; fields])?;
            demand_decay(&survey.features, around.limits)?;
            let counts = |own: &&Feature| {
                (survey.strongest(own.field)).is_some_and(|best| own.mass > goal * best.mass)
            };
            support.features = survey.features.iter().filter(counts).copied().collect();
            support.features.sort_by(|a, b| b.mass.total_cmp(&a.mass));
            probes = survey.probes;
        }
        if support.features.is_empty() && !open.is_empty() {
            return Ok(None);
        }
        let mut cores = support.ends;
        for feature in &support.features {
            hold(&mut cores, &open, &feature.center, &feature.widths);
            let wide = feature.widths.map(|width| 3.0 * width);
            hold(&mut support.ends, &open, &feature.center, &wide);
        }
        let centers = Vec::from_iter(support.features.iter().map(|feature| feature.center));
        let at_centers = match centers.len() {
            0 => Vec::new(),
            _ => gauge.sizes(&centers, None)?.to_vec(),
        };

        if let Some(breaks) = breaks {
            let found = support.probe_cells((&mut gauge, breaks), &open)?;
            let is_stray = |probe: &&Probe| !support.features.iter().any(|own| own.holds(probe));
            let strays = large::collect(found.iter().filter(is_stray).map(|probe| probe.point));
            support.strays = strays
                .iter()
                .copied()
                .step_by(1 + strays.len() / MOST_STRAYS)
                .collect();
            large::extend(&mut probes, found);
        }

        let count = SAMPLES[free.len()];
        for _ in 0..MOST_GROWTHS {
            let spacings: Point = support.ends.map(|[from, to]| (to - from) / count as f64);
            let point = |mut index: usize| {
                let mut point: Point = support.ends.map(|ends| ends[0]);
                for &axis in &free {
                    point[axis] += ((index % count) as f64 + 0.5) * spacings[axis];
                    index /= count;
                }
                point
            };
            let points = large::collect((0..count.pow(free.len() as u32)).map(point));
            let cell: f64 = free.iter().map(|&axis| spacings[axis]).product();
            let (mut held, margins) = (cores, spacings.map(|spacing| MARGIN * spacing));
            for (field, sizes) in gauge.sizes(&points, None)?.chunks(points.len()).enumerate() {
                let finite = || sizes.iter().copied().filter(|size| size.is_finite());
                let (mut mass, mut peak) =
                    (cell * finite().sum::<f64>(), finite().fold(0.0, f64::max));
                // A narrow feature may lie between the samples.
                let each = support.features.iter().enumerate();
                for (index, feature) in each.filter(|(_, feature)| feature.field == field) {
                    let height = at_centers[field * centers.len() + index].max(0.0);
                    let volume: f64 = free.iter().map(|&axis| feature.widths[axis]).product();
                    (mass, peak) = (mass.max(height * volume), peak.max(height));
                }
                (support.masses[field], support.peaks[field]) = (mass, peak);
                let least = goal * mass / (cell * points.len() as f64);
                let probed = probes.iter().filter(|probe| probe.field == field);
                let seen = (points.iter().zip(sizes)).chain(probed.map(|p| (&p.point, &p.size)));
                for (point, _) in seen.filter(|(_, size)| **size > least) {
                    hold(&mut held, &open, point, &margins);
                }
            }
            let mut has_grown = false;
            for &axis in &open {
                let ([from, to], [low, high]) = (support.ends[axis], held[axis]);
                let more = 0.3 * (to - from);
                has_grown |= low < from || high > to;
                support.ends[axis] = [
                    if low < from { low - more } else { from },
                    if high > to { high + more } else { to },
                ];
            }
            if !has_grown {
                let is_seen = support.peaks.iter().any(|&peak| peak > 0.0);
                support.ends = held;
                return Ok(is_seen.then_some(support));
            }
        }
        fail!(OrderLimit, "the data decays too slowly")
    }

    /// The data in each cell of its switches, within the box and far beyond it on the `open` axes.
    /// A shape with sharp edges has no tail that would lead to it, and a thin one slips between samples.
    fn probe_cells(
        &self,
        (gauge, mut breaks): (&mut Gauge<'_>, Breaks<'_>),
        open: &[usize],
    ) -> Result<Vec<Probe>> {
        for (axis, &[from, to]) in self.ends[..gauge.dimension].iter().enumerate() {
            let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
            let rungs = if open.contains(&axis) { RUNGS } else { 0 };
            let sides = |rung: i32| [-half, half].map(|side| middle + side * 2f64.powi(rung));
            let centers = self
                .features
                .iter()
                .take(MOST_STRAYS)
                .map(|own| own.center[axis]);
            let places = (-2..rungs).flat_map(sides).chain(centers);
            breaks.samples[axis] = first_samples(gauge.sampler, (axis, sides(rungs)), 2, places);
        }
        let mut points = Vec::new();
        breaks.sample_cells(gauge.dimension - 1, Point::default(), &mut points)?;
        let sizes = gauge.sizes(&points, None)?.iter().enumerate();
        let probe = |(at, &size): (usize, &f64)| Probe {
            point: points[at % points.len()],
            field: at / points.len(),
            size,
            spacing: Point::default(),
        };
        Ok(large::collect(
            sizes.filter(|(_, size)| **size > 0.0).map(probe),
        ))
    }
}

/// Whether a box holds all but about `goal` of the data.
pub fn decays(
    data: &mut InitialData,
    start: (f64, &[Option<Axis>]),
    goal: f64,
    around: Surroundings<'_>,
) -> bool {
    (data.pieces.iter_mut()).all(|piece| Support::of(piece, start, goal, around).is_ok())
}

/// Widens `ends` on these `axes` to hold `point`, with `margins` around it.
fn hold(ends: &mut [[f64; 2]], axes: &[usize], point: &Point, margins: &Point) {
    for &axis in axes {
        let [from, to] = &mut ends[axis];
        *from = from.min(point[axis] - margins[axis]);
        *to = to.max(point[axis] + margins[axis]);
    }
}

impl Confined<'_> {
    fn is_inside(&self, axis: usize, x: f64) -> bool {
        self.ends[axis].is_none_or(|[from, to]| (from..=to).contains(&x))
    }

    /// Where the whole is read for `x`.
    fn place(&self, axis: usize, x: f64) -> f64 {
        let within = self.ends[axis].map_or(x, |[from, to]| x.max(from).min(to));
        self.pins[axis].unwrap_or(within)
    }
}

impl Sampler for Confined<'_> {
    fn dimension(&self) -> usize {
        self.whole.dimension()
    }

    fn layout(&self) -> Layout {
        self.whole.layout()
    }

    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        // With the first axis padded, a list of all points is laid out as the grid is.
        let shape = Shape::new(axes.iter().map(|nodes| nodes.len()), self.layout());
        let along = |axis: usize| {
            let node = move |place: usize| place % shape.stride(axis + 1) / shape.stride(axis);
            (0..shape.member_len()).map(move |place| axes[axis][node(place) % axes[axis].len()])
        };
        let points = large::collect((0..axes.len()).flat_map(along));
        self.at_points(shape.member_len(), &points, probing, out)
    }

    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        let each = || (points.iter().enumerate()).map(|(at, &x)| (at / count, at % count, x));
        let places = Vec::from_iter(each().map(|(axis, _, x)| self.place(axis, x)));
        self.whole.at_points(count, &places, probing, out)?;
        let row_len = Shape::new([count], self.layout()).row_len();
        for (_, column, _) in each().filter(|&(axis, _, x)| !self.is_inside(axis, x)) {
            out.chunks_mut(row_len).for_each(|row| row[column] = 0.0);
        }
        Ok(())
    }

    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        if self.pins[axis].is_none() {
            self.whole.landmarks(axis, places);
        }
        places.extend(self.ends[axis].map(|[from, to]| 0.5 * (from + to)));
    }

    /// Landmarks may lie a whole period away.
    fn is_opaque(&self) -> bool {
        let is_periodic = |axis: usize| self.ends[axis].is_some() && self.pins[axis].is_none();
        self.whole.is_opaque() || (0..self.dimension()).any(is_periodic)
    }

    fn is_zero(&self, field: usize) -> bool {
        self.whole.is_zero(field)
    }
}
