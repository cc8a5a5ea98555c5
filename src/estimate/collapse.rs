//! The signature of blow-up: the solution gets narrower and taller, ever faster.

use crate::archive::Archive;
use crate::error::Result;
use crate::field::Shape;
use crate::ranks::Ranks;

/// Records kept. Each beats the last by the root of two, so they span two doublings.
const RECORDS: usize = 5;

/// A doubling counts as quicker if it takes this share of the time of the one before.
const QUICKER: f64 = 0.6;

/// The same for a shock, whose width goes as the power 3/2 of the time left.
const QUICKER_IN_A_SHOCK: f64 = 0.85;

/// The peak must rise this much in a doubling. That of a shock does not rise.
const TALLER: f64 = 1.04;

/// The time and the solution's peak at the last few record bandwidths, newest first.
#[derive(Clone, Default)]
pub struct Collapse {
    bandwidth: f64,
    count: u64,
    records: [[f64; 2]; RECORDS],
}

fn geometric_mean(bandwidths: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = bandwidths.len() as f64;
    (bandwidths.map(f64::ln).sum::<f64>() / count).exp()
}

impl Collapse {
    /// Whether axes of these bandwidths set a record.
    pub fn is_due(&self, bandwidths: impl ExactSizeIterator<Item = f64>) -> bool {
        geometric_mean(bandwidths) >= std::f64::consts::SQRT_2 * self.bandwidth
    }

    pub fn record(
        &mut self,
        t: f64,
        bandwidths: impl ExactSizeIterator<Item = f64>,
        (shape, values): (Shape, &[f64]),
        ranks: &Ranks,
    ) -> Result<()> {
        let mut peak = [0.0];
        for field in values.chunks_exact(shape.field_len()) {
            let (real, imaginary) = field.split_at(shape.plane_len());
            for k in (0..real.len()).filter(|k| k % shape.row_len() < shape.extents[0]) {
                peak[0] = real[k]
                    .hypot(imaginary.get(k).copied().unwrap_or(0.0))
                    .max(peak[0]);
            }
        }
        ranks.max(&mut peak)?;
        self.records.rotate_right(1);
        (self.records[0], self.bandwidth) = ([t, peak[0]], geometric_mean(bandwidths));
        self.count += 1;
        Ok(())
    }

    /// How long the last doubling took, if it was quicker than the one before and ended no longer
    /// ago than that.
    pub fn steepening_time(&self, now: f64) -> Option<f64> {
        self.quickening(now, QUICKER_IN_A_SHOCK)
    }

    fn quickening(&self, now: f64, share: f64) -> Option<f64> {
        let [[end, _], _, [middle, _], _, [start, _]] = self.records;
        let time = end - middle;
        let fits = time < share * (middle - start) && now - end <= time;
        (self.count >= RECORDS as u64 && fits).then_some(time)
    }

    /// The same if the peak rose with it.
    pub fn doubling_time(&self, now: f64) -> Option<f64> {
        let [[_, peak], _, [_, lower_peak], ..] = self.records;
        self.quickening(now, QUICKER)
            .filter(|_| peak > TALLER * lower_peak)
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        archive.count("collapse.count", &mut self.count)?;
        archive.real("collapse.bandwidth", &mut self.bandwidth)?;
        archive.finite("collapse.records", self.records.as_flattened_mut())
    }
}
