//! Whether the parts that the ranks have loaded belong together.
//!
//! Each rank loads alone, so this is checked when they next call together.

use super::Solver;
use super::digest::digest;
use super::stated::parameter_values;
use crate::error::{Result, fail};
use crate::ranks::Ranks;

impl Solver {
    /// All ranks call this together, and get the same outcome.
    pub fn check_loaded_parts(&self) -> Result<()> {
        self.require_ranks_alike()?;
        let ranks = &self.setup.ranks;
        let is_loaded = self.just_loaded && self.has_data();
        if !ranks.are_many() || !ranks.any(is_loaded)? {
            return Ok(());
        }
        // What was saved without ranks, or by ranks that were all alike, is nobody's own part.
        let common = match ranks.any(self.members_differ)? {
            true => self.common_state(),
            false => digest(self.time().ok().map(f64::to_bits)),
        };
        if !is_same_on_all(ranks, common)? {
            fail!(
                Checkpoint,
                "the ranks hold parts that do not belong together; \
                 load on every rank what it saved at the same time of the same run"
            );
        }
        let file = self
            .loaded_file
            .filter(|_| is_loaded && self.members_differ);
        if is_any_repeated(ranks, file.map(|file| file.0))? {
            fail!(
                Checkpoint,
                "two ranks loaded the same file, and so hold the same members; \
                 each rank must save to a path of its own, and load from it"
            );
        }
        Ok(())
    }

    /// All ranks call this together, so that each can later save alone.
    pub(super) fn compare_members(&mut self) -> Result<()> {
        let setup = &self.setup;
        if setup.ranks.are_many() {
            let bits = |values: &[f64]| {
                let mix = |hash: u64, value: &f64| hash.wrapping_mul(31) ^ value.to_bits();
                values
                    .iter()
                    .fold(0, |hash, value| mix(hash, value).rotate_left(5))
            };
            let own = digest((
                (self.run.as_ref()).map(|run| bits(&run.series(&setup.pool).coefficients)),
                bits(&parameter_values(&setup.names)),
                setup.equation.as_ref().map(|equation| &equation.text),
            ));
            self.members_differ = !is_same_on_all(&setup.ranks, own)?;
        }
        Ok(())
    }

    /// A digest of what is the same on all ranks of one run.
    fn common_state(&self) -> f64 {
        let mut numbers = Vec::from_iter(self.time().ok());
        if let Some(run) = &self.run {
            numbers.extend([run.counters.steps as f64, run.estimate(None).total]);
            let shape = run.working_shape();
            numbers.extend(
                shape.extents[..shape.dimension]
                    .iter()
                    .map(|&count| count as f64),
            );
            for axis in run.expansion().iter().flat_map(|u| u.basis.iter()) {
                let frame = axis.frame;
                numbers.extend([frame.center, frame.scale, frame.wavenumber, frame.chirp]);
            }
        }
        let bits: Vec<u64> = numbers.into_iter().map(f64::to_bits).collect();
        let names = &self.setup.names;
        digest((bits, names.unknowns.len(), names.complex))
    }
}

fn is_same_on_all(ranks: &Ranks, value: f64) -> Result<bool> {
    let mut extremes = [value, -value];
    ranks.max(&mut extremes)?;
    Ok(extremes[0] == -extremes[1])
}

/// Whether two ranks give the same digest.
///
/// Ranks have no numbers, only sums and maxima. So each digest picks a slot of a table; the largest
/// in each slot is counted and drops out, and the rest go another round.
fn is_any_repeated(ranks: &Ranks, mut mine: Option<f64>) -> Result<bool> {
    loop {
        let mut left = [f64::from(mine.is_some())];
        ranks.sum(&mut left)?;
        let slots = left[0] as usize;
        if slots < 2 {
            return Ok(false);
        }
        let slot = |digest: f64| (digest as u64 % slots as u64) as usize;
        let (mut largest, mut holders) = (vec![0.0; slots], vec![0.0; slots]);
        if let Some(digest) = mine {
            largest[slot(digest)] = digest;
        }
        ranks.max(&mut largest)?;
        if let Some(digest) = mine.take_if(|digest| largest[slot(*digest)] == *digest) {
            holders[slot(digest)] = 1.0;
        }
        ranks.sum(&mut holders)?;
        if holders.iter().any(|&count| count > 1.0) {
            return Ok(true);
        }
    }
}
