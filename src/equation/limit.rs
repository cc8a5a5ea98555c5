//! The value of a formula at or near a removable singularity, from its values further away.
//!
//! Means of the values on both sides are extrapolated to the point, from ever larger distances. The
//! estimate with the least error is kept: near ones suffer from rounding, and far ones from the
//! extrapolation. The *soundness* of a value is its ratio to the terms that cancelled in it.

use crate::error::Result;

/// Below this soundness a value is mended. It has then lost three digits.
pub const DOUBTFUL: f64 = 1e-3;

/// The nearest values that are used have this soundness, and none needs more than the second.
const USABLE: (f64, f64) = (1e-10, 0.03);

/// The search for usable values takes so many steps, and leaps so far where it sees no change.
const MOST_TRIES: usize = 32;
const LEAP: f64 = 50.0;

/// The first distance, as a share of the place: on both sides, and at the end of a domain, which it
/// must not move. And that at the origin.
const FIRST_SHARES: [f64; 2] = [1e-8, 1e-15];
const AT_ORIGIN: f64 = 1e-20;

/// Values have a limit if their scatter shrinks by this factor at a quarter of the distance, or is
/// below this share of them.
const CONTRACTION: (f64, f64) = (0.7, 1e-7);

/// Distances grow by this ratio, so many times at most, and so many enter one extrapolation.
const RATIO: f64 = 1.5;
const MOST_LEVELS: usize = 64;
const COLUMNS: usize = 9;

/// Two directions with no special property, by axis.
pub const SLANTS: [[f64; 6]; 2] = [
    [1.0, 0.83, 0.71, 0.59, 0.47, 0.37],
    [0.61, -1.0, 0.43, -0.79, 0.91, -0.53],
];

/// Writes the values at a distance along one of the two directions, and returns their soundness.
pub type Probe<'a> = &'a mut dyn FnMut(f64, usize, &mut [f64]) -> Result<f64>;

#[derive(Clone, Copy, Default)]
struct Row {
    is_open: bool,
    best: f64,
    error: f64,
    /// The last row of Neville's tableau, each entry with its rounding error.
    tableau: [(f64, f64); COLUMNS],
    /// The least and the greatest value at three distances.
    spans: [[f64; 2]; 3],
}

/// Scratch space.
#[derive(Clone, Default)]
pub struct Limit {
    rows: Vec<Row>,
    sides: [Vec<f64>; 2],
}

/// The first distance for a place of this size.
pub fn first_distances(size: f64) -> [f64; 2] {
    FIRST_SHARES.map(|share| AT_ORIGIN.max(share * size))
}

impl Limit {
    /// Where the formula has no value on one side, the other stands for it. Also says if that was so.
    fn sample(&mut self, distance: f64, direction: usize, probe: Probe<'_>) -> Result<(f64, bool)> {
        let [ahead, behind] = &mut self.sides;
        let soundness =
            probe(distance, direction, ahead)?.min(probe(-distance, direction, behind)?);
        let mut is_one_sided = false;
        for ((a, b), row) in ahead.iter_mut().zip(behind).zip(&self.rows) {
            if a.is_finite() != b.is_finite() {
                is_one_sided |= row.is_open;
                (*a, *b) = if a.is_finite() { (*a, *a) } else { (*b, *b) };
            }
        }
        Ok((soundness, is_one_sided))
    }

    /// The least distance with usable values, and their soundness.
    fn escape(
        &mut self,
        first: [f64; 2],
        own: f64,
        probe: Probe<'_>,
    ) -> Result<Option<(f64, f64)>> {
        let wanted = if own < DOUBTFUL {
            USABLE.0.max(4.0 * own)
        } else {
            USABLE.0
        };
        let (mut distance, mut is_flat) = (first[0], true);
        for tries in 0..MOST_TRIES {
            let (mut soundness, is_one_sided) = self.sample(distance, 0, probe)?;
            if is_one_sided && tries == 0 {
                distance = first[1];
                soundness = self.sample(distance, 0, probe)?.0;
            }
            if soundness >= wanted {
                return Ok(Some((distance, soundness)));
            }
            let open = self
                .rows
                .iter()
                .zip(&self.sides[0])
                .filter(|row| row.0.is_open);
            is_flat &= open.into_iter().all(|(_, &value)| value == 0.0);
            let is_blind =
                soundness < LEAP * f64::EPSILON || (soundness / own - 1.0).abs() < DOUBTFUL;
            distance *= if is_blind {
                LEAP
            } else {
                (wanted / soundness).cbrt().max(2.0)
            };
        }
        // Terms that cancel exactly, as in `(1 - exp(t*x))/t` at x = 0, are never sound.
        Ok(is_flat.then_some((first[0], 1.0)))
    }

    /// Closes the rows that have no limit, as at a pole or a jump, and gives the rest a first estimate.
    fn check_continuity(
        &mut self,
        (distance, soundness): (f64, f64),
        probe: Probe<'_>,
    ) -> Result<()> {
        for (level, direction) in (0..3).flat_map(|level| [(level, 0), (level, 1)]) {
            self.sample(distance * 4f64.powi(level as i32), direction, probe)?;
            for (index, row) in self.rows.iter_mut().enumerate() {
                let (a, b) = (self.sides[0][index], self.sides[1][index]);
                let [low, high] = if direction == 0 {
                    [a, a]
                } else {
                    row.spans[level]
                };
                row.spans[level] = [low.min(a).min(b), high.max(a).max(b)];
                row.is_open &= a.is_finite();
            }
        }
        for row in self.rows.iter_mut().filter(|row| row.is_open) {
            let [near, middle, far] = row.spans;
            let scatter = |a: [f64; 2], b: [f64; 2]| a[1].max(b[1]) - a[0].min(b[0]);
            let size = near[0].abs().max(near[1].abs());
            let slack = size * (CONTRACTION.1 + 16.0 * f64::EPSILON / soundness);
            row.is_open = scatter(near, middle) <= CONTRACTION.0 * scatter(middle, far) + slack;
            if row.error.is_infinite() {
                (row.best, row.error) = (0.5 * (near[0] + near[1]), scatter(near, middle) + slack);
            }
        }
        Ok(())
    }

    fn extrapolate(&mut self, mut distance: f64, probe: Probe<'_>) -> Result<()> {
        // Levels since values became sound, and since an estimate last improved.
        let (mut sound, mut idle) = (0, 0);
        for level in 0..MOST_LEVELS {
            let soundness = self.sample(distance, 0, probe)?.0.max(f64::EPSILON);
            (sound, idle) = (
                sound + usize::from(sound > 0 || soundness > USABLE.1),
                idle + 1,
            );
            for (index, row) in self.rows.iter_mut().enumerate().filter(|row| row.1.is_open) {
                let (a, b) = (self.sides[0][index], self.sides[1][index]);
                let nearer = row.tableau;
                row.tableau[0] = (
                    0.5 * (a + b),
                    f64::EPSILON * (a.abs() + b.abs()) / soundness,
                );
                for column in 1..COLUMNS.min(level + 1) {
                    let (near, far) = (nearer[column - 1], row.tableau[column - 1]);
                    let share = (RATIO.powi(2 * column as i32) - 1.0).recip();
                    let (change, noise) =
                        (share * (near.0 - far.0), near.1 + share * (near.1 + far.1));
                    let (value, error) = (near.0 + change, change.abs() + noise);
                    row.tableau[column] = (value, noise);
                    // Far away a narrow factor is zero with no error at all, but disagrees.
                    if error < row.error && (value - row.best).abs() <= 2.0 * (error + row.error) {
                        (row.best, row.error, idle) = (value, error, 0);
                    }
                }
            }
            if sound > COLUMNS || idle > COLUMNS {
                break;
            }
            distance *= RATIO;
        }
        Ok(())
    }

    /// Mends those of the values at one point that are not finite, or that are noisy and unsound.
    /// Says whether any had a limit.
    pub fn mend(
        &mut self,
        (values, soundness): (&mut [f64], f64),
        are_noisy: bool,
        first: [f64; 2],
        probe: Probe<'_>,
    ) -> Result<bool> {
        let row = |&value: &f64| {
            let has_digits = value.is_finite() && soundness > 8.0 * f64::EPSILON;
            Row {
                is_open: !value.is_finite() || soundness < DOUBTFUL && are_noisy,
                best: value,
                error: if has_digits {
                    2.0 * f64::EPSILON * value.abs() / soundness
                } else {
                    f64::INFINITY
                },
                ..Row::default()
            }
        };
        self.rows.clear();
        self.rows.extend(values.iter().map(row));
        self.sides
            .iter_mut()
            .for_each(|side| side.resize(values.len(), 0.0));
        let Some(start) = self.escape(first, soundness, probe)? else {
            return Ok(false);
        };
        self.check_continuity(start, probe)?;
        if !self.rows.iter().any(|row| row.is_open) {
            return Ok(false);
        }
        self.extrapolate(start.0, probe)?;
        let found = values
            .iter_mut()
            .zip(&self.rows)
            .filter(|pair| pair.1.is_open);
        found.for_each(|(value, row)| *value = row.best);
        Ok(true)
    }
}
