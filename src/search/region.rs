//! The parts of phase space that the working basis must hold, whatever a fit suggests.

use super::feature::Feature;
use super::fit::{Disc, enclose};
use crate::error::Result;
use crate::field::MAX_DIMENSION;
use crate::ranks::Ranks;
use crate::space::hermite::{Axis, Frame};

/// The same on all ranks.
#[derive(Default)]
pub struct Region {
    discs: [Vec<Disc>; MAX_DIMENSION],
}

impl Region {
    /// Adds the cores of the features of all ranks, of which at least one has some.
    pub fn add(&mut self, features: &[Feature], dimension: usize, ranks: &Ranks) -> Result<()> {
        for (axis, discs) in self.discs[..dimension].iter_mut().enumerate() {
            let cores = features.iter().map(|feature| feature.core(axis));
            match ranks.are_many() {
                true => discs.push(shared(&cores.collect::<Vec<_>>(), ranks)?),
                false => discs.extend(cores),
            }
        }
        Ok(())
    }

    pub fn axis(&self, axis: usize) -> Axis {
        enclose(&self.discs[axis]).axis()
    }

    /// `wanted` if it holds the region, else an axis that holds both.
    pub fn widen(&self, axis: usize, wanted: Axis) -> Axis {
        let (frame, radius) = (wanted.frame, wanted.radius());
        let discs = &self.discs[axis];
        if discs.iter().all(|disc| disc.reach(&frame) <= radius) {
            return wanted;
        }
        enclose(&[discs, &[Disc { frame, radius }][..]].concat()).axis()
    }
}

/// The ellipse in the box around the discs of all ranks, sheared by their middle chirp.
fn shared(discs: &[Disc], ranks: &Ranks) -> Result<Disc> {
    let mine = (!discs.is_empty()).then(|| enclose(discs));
    // The middle and half-width of the union of intervals given in the same way.
    let span = |of: &dyn Fn(&Frame, f64) -> (f64, f64)| -> Result<(f64, f64)> {
        let interval = mine.map(|disc| of(&disc.frame, disc.radius));
        let mut ends = interval.map_or([f64::MIN; 2], |(at, half)| [at + half, half - at]);
        ranks.max(&mut ends)?;
        // Adding zero clears the sign of a zero, on which ranks may disagree.
        Ok((0.5 * (ends[0] - ends[1]) + 0.0, 0.5 * (ends[0] + ends[1])))
    };
    let (chirp, _) = span(&|frame, _| (frame.chirp, 0.0))?;
    let (center, wide) = span(&|frame, radius| (frame.center, radius / frame.scale))?;
    let (wavenumber, tall) = span(&|frame, radius| {
        let half = radius * frame.scale.hypot((frame.chirp - chirp) / frame.scale);
        (frame.wavenumber - chirp * (frame.center - center), half)
    })?;
    Ok(Disc {
        frame: Frame {
            center,
            scale: (tall / wide).sqrt(),
            wavenumber,
            chirp,
        },
        radius: (tall * wide).sqrt(),
    })
}
