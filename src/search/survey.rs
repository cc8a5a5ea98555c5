//! Looks for the data everywhere, before there is a basis.

use super::feature::{Climb, Feature};
use super::gauge::{Gauge, Point, Probe, along, unit};
use super::plan::{FORMULA_RATIO, Plan};
use crate::error::Result;
use crate::linalg::{ExtraReserve, large};
use crate::space::hermite::Axis;

/// Points that one pass over opaque data spends on ladders: in one dimension, rungs 1% apart.
const LADDER_POINTS: f64 = 14_000.0;

/// Points that such a pass scatters in several dimensions.
const SCATTER_POINTS: f64 = 16_000.0;

/// How much denser the last pass is, which runs only if the others saw nothing.
const LAST_RESORT: f64 = 16.0;

/// Values at each point up to which the passes keep their full density.
const CHEAP_VALUES: f64 = 64.0;

/// Climbs per field and pass. Only the wiggles of an oscillating tail come near it.
const MOST_CLIMBS: usize = 400;

/// Scattered points go to the sampler in batches of this many.
const BATCH: usize = 1024;

pub struct Survey {
    pub plan: Plan,
    pub features: Vec<Feature>,
    /// What an expansion must later agree with.
    pub probes: Vec<Probe>,
    /// Starts of climbs, each with its urgency.
    peaks: Vec<(f64, Probe)>,
    /// Whether the data is sampled densely, and every probe kept.
    pub is_dense: bool,
}

impl Survey {
    pub fn of(gauge: &mut Gauge, hints: &[Option<Axis>], floors: &[f64]) -> Result<Self> {
        let mut survey = Survey {
            plan: Plan::new(gauge, hints)?,
            features: Vec::new(),
            probes: Vec::with_capacity(64),
            peaks: Vec::new(),
            is_dense: true,
        };
        let live: Vec<usize> = (0..gauge.layout.fields)
            .filter(|&field| !gauge.sampler.is_zero(field))
            .collect();
        if live.is_empty() {
            return Ok(survey);
        }
        let values = (gauge.layout.members * gauge.layout.planes()) as f64;
        let density = (CHEAP_VALUES / values).clamp(1.0 / LAST_RESORT, 1.0);
        let is_blind = |survey: &Survey| {
            let unseen = |&field: &usize| survey.strongest(field).is_none();
            live.iter().any(unseen)
        };
        survey.search_hints(gauge, hints)?;
        survey.is_dense = gauge.sampler.is_opaque();
        survey.pass(gauge, survey.is_dense.then_some(density))?;
        // A source that is zero for now is no surprise; initial data that is zero is one.
        let is_expected = floors.iter().any(|&floor| floor > 0.0);
        if is_blind(&survey) && !survey.is_dense {
            survey.is_dense = true;
            survey.pass(
                gauge,
                Some(if is_expected {
                    density / LAST_RESORT
                } else {
                    density
                }),
            )?;
        } else if is_blind(&survey) {
            survey.pass(
                gauge,
                Some(if is_expected { 2.0 } else { LAST_RESORT } * density),
            )?;
        }
        if survey.is_dense {
            for &field in &live {
                survey.search_around(gauge, field, density)?;
            }
        }
        if is_blind(&survey) {
            // Data that showed nothing may be NaN throughout.
            let slant = survey.plan.slant();
            let near = |by: f64| along(&survey.plan.anchors[0], &slant, by * survey.plan.nearest);
            gauge.demand_finite(&[near(1.0), near(-1.0)])?;
        }
        Ok(survey)
    }

    pub fn strongest(&self, field: usize) -> Option<&Feature> {
        let of_field = self.features.iter().filter(|f| f.field == field);
        of_field.max_by(|a, b| a.mass.total_cmp(&b.mass))
    }

    /// Ladders through every anchor and, given a density, scattered points.
    fn pass(&mut self, gauge: &mut Gauge, density: Option<f64>) -> Result<()> {
        /// Further anchors add to the points instead of thinning the ladders.
        const SHARING_ANCHORS: usize = 4;
        let mut directions = self.plan.slants();
        let slants = directions.len();
        directions.extend(self.plan.straights(density.is_some()));
        let lines = (self.plan.anchors.len().min(SHARING_ANCHORS) * directions.len()) as f64;
        let span = 2.0 * (self.plan.farthest() / self.plan.nearest).ln();
        let ratio = |density: f64| {
            (span * lines / (density * LADDER_POINTS))
                .exp()
                .min(FORMULA_RATIO)
        };
        let offsets = self.plan.ladder(density.map(ratio));
        for index in 0..self.plan.anchors.len() {
            let anchor = self.plan.anchors[index];
            let count = if index == 0 || density.is_some() {
                directions.len()
            } else {
                slants
            };
            for direction in &directions[..count] {
                self.line(gauge, &anchor, direction, &offsets)?;
            }
        }
        self.climb(gauge)?;
        if let Some(density) = density.filter(|_| gauge.dimension > 1) {
            let count = (density * SCATTER_POINTS) as u64;
            self.scatter(gauge, count, |plan, index| plan.anywhere(index))?;
        }
        Ok(())
    }

    /// Samples a hinted region several times finer than its nodes.
    fn search_hints(&mut self, gauge: &mut Gauge, hints: &[Option<Axis>]) -> Result<()> {
        const PER_MODE: usize = 8;
        const MOST_POINTS: f64 = 65_536.0;
        let middle = self.plan.anchors[0];
        let mut points = 256.0;
        for (axis, hint) in hints.iter().enumerate() {
            let Some(hint) = hint else { continue };
            let half = PER_MODE * (hint.modes() + PER_MODE);
            let step = 2.0 * hint.radius() / hint.frame.scale / half as f64;
            let offset = |at: usize| (at as f64 - half as f64) * step;
            let offsets: Vec<f64> = (0..=2 * half).map(offset).collect();
            self.line(gauge, &middle, &unit(axis), &offsets)?;
            points *= (hint.modes() as f64).max(2.0);
        }
        self.climb(gauge)?;
        if gauge.dimension > 1 && hints.iter().any(Option::is_some) {
            let count = points.min(MOST_POINTS) as u64;
            self.scatter(gauge, count, |plan, index| plan.hinted(hints, index))?;
        }
        Ok(())
    }

    /// Looks again in the units of the strongest feature, since its neighbours are often alike.
    fn search_around(&mut self, gauge: &mut Gauge, field: usize, density: f64) -> Result<()> {
        /// Rungs and scattered points reach this many widths.
        const REACH: f64 = 3000.0;
        let Some(&feature) = self.strongest(field).filter(|f| f.endless.is_none()) else {
            return Ok(());
        };
        let dimension = gauge.dimension;
        let half = (density * LADDER_POINTS / 16.0 / dimension as f64) as i32;
        let offset = |at: i32| (REACH.asinh() * f64::from(at) / f64::from(half)).sinh();
        let offsets: Vec<f64> = (-half..=half).map(offset).collect();
        for axis in 0..dimension {
            let direction = unit(axis).map(|part| part * feature.widths[axis]);
            self.line(gauge, &feature.center, &direction, &offsets)?;
        }
        self.climb(gauge)?;
        if dimension > 1 {
            self.scatter(
                gauge,
                (density * SCATTER_POINTS / 2.0) as u64,
                |plan, index| {
                    let (way, distance) = plan.way_and_fraction(index);
                    let distance = 2.0 * (0.5 * REACH).powf(distance * distance);
                    let way: Point = std::array::from_fn(|axis| way[axis] * feature.widths[axis]);
                    let spacing = feature.widths.map(|width| 0.1 * distance * width);
                    (along(&feature.center, &way, distance), spacing)
                },
            )?;
        }
        Ok(())
    }

    /// Samples at ascending offsets, and notes where size or energy per rung peaks.
    fn line(
        &mut self,
        gauge: &mut Gauge,
        from: &Point,
        way: &Point,
        offsets: &[f64],
    ) -> Result<()> {
        let longest = way.iter().fold(0.0f64, |most, part| most.max(part.abs()));
        let (count, middle) = (offsets.len(), offsets.len() / 2);
        let gap = |at: usize| offsets[(at + 1).min(count - 1)] - offsets[at.saturating_sub(1)];
        let points: Vec<Point> = offsets.iter().map(|&by| along(from, way, by)).collect();
        for (field, sizes) in gauge.sizes(&points, None)?.chunks_exact(count).enumerate() {
            let weigh = |at: usize| match sizes.get(at) {
                Some(&size) if size > 0.0 => size * (gap(at) * longest).sqrt(),
                _ => 0.0,
            };
            let (mut last, mut here) = (0.0, weigh(0));
            for at in 0..count {
                let next = weigh(at + 1);
                let is_peak = here > last && here >= next;
                let falls_outward = if at < middle {
                    here < next
                } else {
                    here < last
                };
                if here > 0.0 && (is_peak || falls_outward || self.is_dense) {
                    let probe = Probe {
                        point: points[at],
                        field,
                        size: sizes[at],
                        spacing: [0.5 * gap(at) * longest; 6],
                    };
                    if is_peak {
                        large::push(&mut self.peaks, (here, probe));
                    }
                    // Dense rungs that all read the value at their anchor need no check of their own.
                    if is_peak || at == 0 || (sizes[at] - sizes[at - 1]).abs() > 1e-6 * sizes[at] {
                        large::push(&mut self.probes, probe);
                    }
                }
                (last, here) = (here, next);
            }
        }
        Ok(())
    }

    /// Samples `place(0..count)`, and climbs from all that is not just the tail of a known feature.
    fn scatter(
        &mut self,
        gauge: &mut Gauge,
        count: u64,
        place: impl Fn(&Plan, u64) -> (Point, Point),
    ) -> Result<()> {
        let first = self.probes.len();
        for start in (0..count).step_by(BATCH) {
            let indices = start..count.min(start + BATCH as u64);
            let (points, spacings): (Vec<_>, Vec<_>) =
                indices.map(|i| place(&self.plan, i)).unzip();
            for (at, &size) in gauge.sizes(&points, None)?.iter().enumerate() {
                if size > 0.0 {
                    large::push(
                        &mut self.probes,
                        Probe {
                            point: points[at % points.len()],
                            field: at / points.len(),
                            size,
                            spacing: spacings[at % points.len()],
                        },
                    );
                }
            }
        }
        for field in 0..gauge.layout.fields {
            let of_field = || self.probes[first..].iter().filter(|p| p.field == field);
            if self.strongest(field).is_none() {
                let largest = of_field().max_by(|a, b| a.size.total_cmp(&b.size));
                self.peaks.extend(largest.map(|&probe| (probe.size, probe)));
                self.climb(gauge)?;
            }
            self.flag_strays(gauge, first, field)?;
        }
        self.climb(gauge)
    }

    /// A tail rises towards its feature. Probes from `first` on that do not are starts for climbs.
    fn flag_strays(&mut self, gauge: &mut Gauge, first: usize, field: usize) -> Result<()> {
        const INWARD: [f64; 2] = [0.1, 0.5];
        let Some(&home) = self.strongest(field) else {
            return Ok(());
        };
        let is_far = |probe: &&Probe| probe.field == field && !home.holds(probe);
        let far = large::collect(self.probes[first..].iter().filter(is_far));
        for batch in far.chunks(BATCH) {
            let inward = |probe: &&Probe| {
                let way = along(&home.center, &probe.point, -1.0);
                INWARD.map(|share| along(&probe.point, &way, share))
            };
            let points: Vec<Point> = batch.iter().flat_map(inward).collect();
            let sizes = &gauge.sizes(&points, None)?[field * points.len()..];
            for (&&probe, inner) in batch.iter().zip(sizes.chunks_exact(INWARD.len())) {
                let least = inner[0].min(inner[1]).max(f64::MIN_POSITIVE);
                if probe.size > least {
                    large::push(&mut self.peaks, (probe.size.ln() - least.ln(), probe));
                }
            }
        }
        Ok(())
    }

    /// Turns the peaks into features, the most urgent first.
    fn climb(&mut self, gauge: &mut Gauge) -> Result<()> {
        let _for_the_sort = ExtraReserve::for_items::<(f64, Probe)>(self.peaks.len());
        self.peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut climbs = 0;
        for (_, peak) in self.peaks.drain(..) {
            let field = peak.field;
            if self.features.iter().any(|f| f.holds(&peak))
                || climbs >= MOST_CLIMBS * gauge.layout.fields
            {
                continue;
            }
            climbs += 1;
            let mut climb = Climb {
                gauge,
                known: None,
                field,
                horizon: &self.plan.horizon,
            };
            let found = climb.from(peak.point, peak.spacing)?;
            if found.mass > 0.0 && !self.features.iter().any(|f| f.repeats(&found)) {
                self.features.push(found);
            }
        }
        Ok(())
    }
}
