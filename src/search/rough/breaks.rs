//! Where an integrand jumps or bends, along each axis of an iterated integral.
//!
//! Along the first axis that is where a switch turns. Along a later one it is where the pattern of
//! the breaks on the earlier axes changes, as at the tangent of a disc or the corner of a polygon.

use crate::error::Result;
use crate::field::{MAX_DIMENSION, Sampler, Shape};
use crate::linalg::large;
use crate::search::gauge::Point;
use rustc_hash::{FxBuildHasher, FxHasher};
use std::hash::{BuildHasher, Hash, Hasher};

/// Breaks are placed to this share of the axis, and count as one within the second.
const PRECISION: f64 = 1e-14;
const SAME_BREAK: f64 = 1e-12;

/// Halving a bracket reaches that precision in fewer rounds.
const MOST_ROUNDS: usize = 50;

/// Halvings of a bracket that place a break well enough for a pattern.
const ROUGH_HALVINGS: u32 = 16;

/// Breaks within this share of the axis have no order, since rounding would decide it.
const TIED: f64 = 1e-9;

/// Values that one piece of data may take, of itself and of its gaps: some seconds.
pub const MOST_WORK: usize = 400_000_000;

/// Landmarks on one axis that get samples of their own.
const MOST_LANDMARKS: usize = 256;

/// How near to each end of an interval it is sampled, as a share of it.
const NEAR_END: f64 = 1e-3;

/// More breaks than this on a later axis are noise, and are left to the adaptive panels.
const MOST_BREAKS: usize = 200;

pub struct Breaks<'a> {
    /// See `Switches`.
    pub gaps: &'a mut dyn Sampler,
    pub axes: u8,
    pub differ_by_member: bool,
    /// Where the search begins on each axis, ascending. A pinned axis has one place.
    pub samples: [Vec<f64>; MAX_DIMENSION],
    /// Places that a line may get beyond its samples. Where that binds, its breaks are inexact.
    pub most_added: usize,
    /// Values of the gaps so far. Beyond `MOST_WORK`, no more breaks are sought.
    pub work: usize,
}

/// The gaps along one line.
struct Line {
    /// Ascending, each with the start of its gaps in `gaps`.
    places: Vec<(f64, usize)>,
    gaps: Vec<f64>,
    count: usize,
}

/// Where to begin on `axis`, between its `ends`: at `places`, at `count` even steps, and at what the
/// text singles out.
pub fn first_samples(
    data: &mut dyn Sampler,
    (axis, [from, to]): (usize, [f64; 2]),
    count: usize,
    places: impl Iterator<Item = f64>,
) -> Vec<f64> {
    let mut samples = Vec::new();
    data.landmarks(axis, &mut samples);
    samples.truncate(MOST_LANDMARKS);
    // Landmarks are the middles of shapes and their edges, so others may lie halfway between.
    samples.sort_by(f64::total_cmp);
    let middles = Vec::from_iter(samples.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])));
    samples.extend(middles.into_iter().chain(places));
    samples.extend((1..count).map(|j| from + (to - from) * j as f64 / count as f64));
    with_ends(samples, [from, to])
}

/// Those of `places` that lie between the `ends`, and these, ascending.
pub fn with_ends(mut places: Vec<f64>, [from, to]: [f64; 2]) -> Vec<f64> {
    places.retain(|&x| from < x && x < to);
    places.extend([from, to]);
    places.sort_by(f64::total_cmp);
    places.dedup();
    places
}

/// The values of `data` at `places` along `axis` through `point`, in padded rows.
pub fn along_line(
    data: &mut dyn Sampler,
    (point, axis, places): (&Point, usize, &[f64]),
    probing: bool,
) -> Result<Vec<f64>> {
    let mut points = Vec::with_capacity(places.len() * data.dimension());
    for (other, &x) in point[..data.dimension()].iter().enumerate() {
        match other == axis {
            true => points.extend(places),
            false => points.extend(std::iter::repeat_n(x, places.len())),
        }
    }
    let mut values = large::zeros(Shape::new([places.len()], data.layout()).len());
    data.at_points(places.len(), &points, probing, &mut values)?;
    Ok(values)
}

impl Breaks<'_> {
    /// The breaks along `axis`, ascending, with the later axes at `point`; and a hash of their pattern.
    /// Unless they are to be `exact`, those on a later axis are placed only well enough for that.
    pub fn find(&mut self, axis: usize, point: &Point, exact: bool) -> Result<(Vec<f64>, u64)> {
        let mut samples = self.samples[axis].clone();
        if self.axes >> axis & 1 == 0 {
            samples.truncate(1);
        }
        let (from, to) = (samples[0], samples[samples.len() - 1]);
        let finest = (PRECISION * (to - from)).max(4.0 * f64::EPSILON * from.abs().max(to.abs()));
        let (start, mut found) = match axis {
            0 => self.turns(point, (samples, finest))?,
            _ => self.changes((axis, *point), (&samples, finest), exact)?,
        };
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut pattern = FxHasher::default();
        start.hash(&mut pattern);
        for tied in found.chunk_by(|a, b| b.0 - a.0 <= TIED * (to - from)) {
            (tied.iter().fold(0, |sum: u64, own| sum.wrapping_add(own.1))).hash(&mut pattern);
        }
        let mut breaks = Vec::from_iter(found.into_iter().map(|found| found.0));
        breaks.dedup_by(|later, kept| *later - *kept <= finest.max(SAME_BREAK * (to - from)));
        Ok((breaks, pattern.finish()))
    }

    /// Adds points in each cell that the switches cut out, however thin, near its ends and between.
    pub fn sample_cells(
        &mut self,
        axis: usize,
        mut point: Point,
        points: &mut Vec<Point>,
    ) -> Result<()> {
        let mut edges = self.find(axis, &point, false)?.0;
        edges.extend(
            [self.samples[axis].first(), self.samples[axis].last()]
                .into_iter()
                .flatten(),
        );
        edges.sort_by(f64::total_cmp);
        for pair in edges.windows(2) {
            for share in [NEAR_END, 0.5, 1.0 - NEAR_END] {
                point[axis] = pair[0] + share * (pair[1] - pair[0]);
                match axis {
                    0 => points.push(point),
                    _ if self.work < MOST_WORK => self.sample_cells(axis - 1, point, points)?,
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// The first pattern on the axis before, and where it changes, each with the difference.
    fn changes(
        &mut self,
        (axis, mut point): (usize, Point),
        (samples, finest): (&[f64], f64),
        exact: bool,
    ) -> Result<(u64, Vec<(f64, u64)>)> {
        let mut read = |own: &mut Self, x: f64| {
            point[axis] = x;
            own.find(axis - 1, &point, false).map(|found| (x, found.1))
        };
        let samples: Vec<_> = samples
            .iter()
            .map(|&x| read(self, x))
            .collect::<Result<_>>()?;
        let mut brackets = Vec::from_iter(samples.windows(2).map(|pair| (pair[0], pair[1], 0)));
        let mut breaks = Vec::new();
        while breaks.len() < MOST_BREAKS
            && self.work < MOST_WORK
            && let Some((low, high, halvings)) = brackets.pop()
        {
            let middle = 0.5 * (low.0 + high.0);
            let is_placed = high.0 - low.0 <= finest || !exact && halvings == ROUGH_HALVINGS;
            if low.1 != high.1 && is_placed {
                breaks.push((middle, high.1.wrapping_sub(low.1)));
            } else if low.1 != high.1 {
                let middle = read(self, middle)?;
                brackets.extend([(low, middle, halvings + 1), (middle, high, halvings + 1)]);
            }
        }
        Ok((samples[0].1, breaks))
    }

    /// A hash of the first signs along the first axis, and where a gap changes sign, each with a hash
    /// of its number.
    fn turns(
        &mut self,
        point: &Point,
        (mut wanted, finest): (Vec<f64>, f64),
    ) -> Result<(u64, Vec<(f64, u64)>)> {
        let layout = self.gaps.layout();
        let members = if self.differ_by_member {
            layout.members
        } else {
            1
        };
        let mut line = Line {
            places: Vec::with_capacity(2 * wanted.len()),
            gaps: Vec::new(),
            count: layout.fields * members,
        };
        let most_places = self.most_added.saturating_add(wanted.len());
        for _ in 0..MOST_ROUNDS {
            let values = along_line(self.gaps, (point, 0, &wanted), true)?;
            let shape = Shape::new([wanted.len()], layout);
            self.work += values.len();
            for (column, &x) in wanted.iter().enumerate() {
                line.places.push((x, line.gaps.len()));
                for field in values.chunks(shape.field_len()) {
                    let rows = field.chunks(shape.row_len()).take(members);
                    line.gaps.extend(rows.map(|row| row[column]));
                }
            }
            line.places.sort_by(|a, b| a.0.total_cmp(&b.0));
            line.places.dedup_by_key(|place| place.0);
            wanted.clear();
            (0..line.count).for_each(|gap| line.refine(gap, finest, &mut wanted));
            if line.places.len() + wanted.len() > most_places || self.work > MOST_WORK {
                break;
            }
            if wanted.is_empty() {
                break;
            }
            wanted.sort_by(f64::total_cmp);
            wanted.dedup();
        }
        let (mut signs, mut breaks) = (FxHasher::default(), Vec::new());
        for gap in 0..line.count {
            let is_on = |place: &(f64, usize)| line.gaps[place.1 + gap] > 0.0;
            let turns = (line.places.windows(2)).filter(|pair| is_on(&pair[0]) != is_on(&pair[1]));
            breaks.extend(turns.map(|pair| {
                (
                    0.5 * (pair[0].0 + pair[1].0),
                    FxBuildHasher.hash_one(gap + 1),
                )
            }));
            is_on(&line.places[0]).hash(&mut signs);
        }
        Ok((signs.finish(), breaks))
    }
}

impl Line {
    /// Adds the places to read next: around each change of sign, and where one may hide.
    fn refine(&self, gap: usize, finest: f64, wanted: &mut Vec<f64>) {
        let at = |index: usize| (self.places[index].0, self.gaps[self.places[index].1 + gap]);
        let length = at(self.places.len() - 1).0 - at(0).0;
        for index in 1..self.places.len() {
            let ((a, at_a), (b, at_b)) = (at(index - 1), at(index));
            let width = b - a;
            if (at_a > 0.0) != (at_b > 0.0) {
                if width > finest {
                    // The secant's error falls as the square of the width.
                    let root = a + width * at_a / (at_a - at_b);
                    let near = (4.0 * width * width / length).max(0.4 * finest);
                    let around = [-width / 16.0, -near, near, width / 16.0].map(|by| root + by);
                    wanted.extend(around.into_iter().filter(|&x| a < x && x < b));
                    wanted.push(0.5 * (a + b));
                }
            } else if index + 1 < self.places.len() && at_b.abs() < at_a.abs() {
                // A chord that is shorter than the spacing shows as a dip towards zero.
                let (c, at_c) = at(index + 1);
                if (at_c > 0.0) != (at_b > 0.0) || at_c.abs() < at_b.abs() {
                    continue;
                }
                let slopes = [(at_b - at_a) / width, (at_c - at_b) / (c - b)];
                let bend = (slopes[1] - slopes[0]) / (c - a);
                let shift = -0.5 * (slopes[0] / bend + width);
                if (bend * shift * shift).abs() > 0.1 * at_b.abs() && shift.abs() > finest {
                    wanted.extend(Some(b + shift).filter(|&x| a < x && x < c));
                }
            }
        }
    }
}
