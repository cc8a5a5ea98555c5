//! The signature of blow-up: the solution gets narrower and taller, ever faster.

use crate::archive::Archive;
use crate::error::Result;
use crate::field::{Basis, Expansion};
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::space::hermite::Axis;

/// Records kept. Each beats the last by the root of two, so they span two doublings.
const RECORDS: usize = 5;

/// A doubling counts as quicker if it takes this share of the time of the one before.
const QUICKER: f64 = 0.6;

/// The peak must rise this much in a doubling. That of a shock does not rise.
const TALLER: f64 = 1.04;

/// The time and the solution's peak at the last few record bandwidths, newest first.
#[derive(Clone, Default)]
pub struct Collapse {
    bandwidth: f64,
    count: u64,
    records: [[f64; 2]; RECORDS],
}

fn bandwidth(basis: &Basis) -> f64 {
    let logarithms = basis.iter().map(Axis::bandwidth).map(f64::ln);
    (logarithms.sum::<f64>() / basis.len() as f64).exp()
}

impl Collapse {
    pub fn observe(&mut self, t: f64, u: &Expansion, ranks: &Ranks, pool: &Pool) -> Result<()> {
        let bandwidth = bandwidth(&u.basis);
        if bandwidth < std::f64::consts::SQRT_2 * self.bandwidth {
            return Ok(());
        }
        let (shape, values) = (u.shape(), u.nodal_values(pool));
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
        (self.records[0], self.bandwidth) = ([t, peak[0]], bandwidth);
        self.count += 1;
        Ok(())
    }

    /// How long the last doubling took, if it has the signature and ended no longer ago than that.
    pub fn doubling_time(&self, now: f64) -> Option<f64> {
        let [[end, peak], _, [middle, lower_peak], _, [start, _]] = self.records;
        let time = end - middle;
        let fits = time < QUICKER * (middle - start) && peak > TALLER * lower_peak;
        (self.count >= RECORDS as u64 && fits && now - end <= time).then_some(time)
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        archive.count("collapse.count", &mut self.count)?;
        archive.real("collapse.bandwidth", &mut self.bandwidth)?;
        archive.finite("collapse.records", self.records.as_flattened_mut())
    }
}
