//! The paper's controller: move, scale and change the order when an indicator crosses a threshold.

use super::discretisation::{Discretisation, Occasion};
use super::interface::{Control, Demand, Sources};
use super::journal::Journal;
use crate::archive::Archive;
use crate::error::Result;
use crate::estimate::{Cause, Exterior, FrequencySpectrum};
use crate::field::{Basis, Expansion};
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::refusal::finally;
use crate::settings::{Direction, ThresholdSettings};

/// An indicator below this is rounding, and its ups and downs call for nothing.
const NOISE: f64 = 1e-14;

/// Trial scales in one adaptation: ample for q = 0.999, and an end for q within rounding of 1.
const MOST_SCALINGS: usize = 4000;

/// Numbers that a checkpoint stores for each axis.
const RECORD_LEN: usize = 5;

/// What the thresholds of one axis are multiples of.
#[derive(Clone, Copy)]
struct References {
    /// E_L and E_R after the axis last changed.
    exterior: [f64; 2],
    /// F after the last change of scale or order, and after the last change of order.
    scaling: f64,
    order: f64,
    /// The product of gamma over the refinements so far, by which eta has grown.
    growth: f64,
}

#[derive(Clone, Default)]
pub struct Threshold {
    references: Vec<References>,
    /// Scratch; one `Exterior` per axis, as it keeps tables for its order.
    exteriors: Vec<Exterior>,
    spectrum: FrequencySpectrum,
    /// What each field has lost in the adaptation under way.
    losses: Vec<f64>,
}

/// One adaptation of one axis.
struct Turn<'a> {
    t: f64,
    u: &'a mut Expansion,
    axis: usize,
    settings: &'a ThresholdSettings,
    interpolate: bool,
    references: &'a mut References,
    exterior: &'a mut Exterior,
    spectrum: &'a mut FrequencySpectrum,
    /// The frequency indicator of `u`, whose spectrum is in `spectrum` between the techniques.
    frequency: f64,
    journal: &'a mut Journal,
    losses: &'a mut [f64],
    ranks: &'a Ranks,
    pool: &'a Pool,
}

impl Control for Threshold {
    fn begin(&mut self, u: &mut Discretisation, now: &mut Occasion<'_>) -> Result<()> {
        self.observe(&u.solution, now.around.ranks)
    }

    fn after_step(
        &mut self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        _: &Demand<'_>,
    ) -> Result<()> {
        self.apply(u, now).map(drop)
    }

    fn adapt(
        &mut self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        _: Option<Sources<'_>>,
    ) -> Result<bool> {
        self.observe(&u.solution, now.around.ranks)?;
        self.apply(u, now)
    }
}

impl Threshold {
    /// Takes the reference indicators from `u`, unless there are some.
    fn observe(&mut self, u: &Expansion, ranks: &Ranks) -> Result<()> {
        self.exteriors.resize_with(u.basis.len(), Exterior::default);
        for axis in self.references.len()..u.basis.len() {
            let frequency = self.spectrum.measure(u, axis, ranks)?.max(NOISE);
            let weights = &self.spectrum.weights;
            self.references.push(References {
                exterior: self.exteriors[axis].exterior_indicator(u, axis, weights, ranks)?,
                scaling: frequency,
                order: frequency,
                growth: 1.0,
            });
        }
        Ok(())
    }

    pub fn forget(&mut self) {
        self.references.clear();
    }

    pub fn forget_buffers(&mut self) {
        (self.exteriors, self.spectrum) = Default::default();
    }

    /// Adapts once, and charges what that loses. Returns whether the basis changed.
    fn apply(&mut self, u: &mut Discretisation, now: &mut Occasion<'_>) -> Result<bool> {
        self.losses.clear();
        self.losses.resize(u.solution.layout.fields, 0.0);
        let before = u.solution.basis;
        let result = finally(
            &mut (self, &mut *u),
            |(this, u)| this.pass(&mut u.solution, now),
            |(this, u)| {
                let losses = this.losses.iter().copied();
                u.budget.ledger.add_fine(Cause::Adaptation, losses);
                // The moves are small, so the probe keeps its coefficients.
                if u.solution.basis != before {
                    u.probe.take_frames(&u.solution.basis);
                }
            },
        );
        let changed = u.solution.basis != before;
        if changed {
            u.measure_norms(now.around.ranks)?;
        }
        result.map(|()| changed)
    }

    /// One pass of the flow chart for each axis. After an error, `u` and the journal hold the
    /// changes made so far.
    fn pass(&mut self, u: &mut Expansion, now: &mut Occasion<'_>) -> Result<()> {
        let (around, ranks) = (now.around, now.around.ranks);
        // A solution that was zero, as before a source acts, gave nothing to compare with.
        if self.references.iter().all(|axis| axis.exterior == [0.0; 2]) {
            self.forget();
        }
        self.observe(u, ranks)?;
        let before = u.basis;
        for (axis, settings) in around.settings.axes.iter().enumerate().take(before.len()) {
            let mut turn = Turn {
                t: now.time,
                frequency: self.spectrum.measure(u, axis, ranks)?,
                u,
                axis,
                settings,
                interpolate: around.settings.interpolate,
                references: &mut self.references[axis],
                exterior: &mut self.exteriors[axis],
                spectrum: &mut self.spectrum,
                journal: now.journal,
                losses: &mut self.losses,
                ranks,
                pool: around.pool,
            };
            let crossed = turn.shift()?;
            if settings.scale_enabled {
                turn.rescale()?;
            }
            if settings.order_enabled {
                turn.reorder(around.limits)?;
            }
            if crossed || turn.u.basis[axis] != before[axis] {
                turn.references.exterior = turn.exterior_indicator()?;
            }
        }
        Ok(())
    }

    pub fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        let record = |r: &References| [r.exterior[0], r.exterior[1], r.scaling, r.order, r.growth];
        let mut numbers: Vec<f64> = self.references.iter().flat_map(record).collect();
        archive.reals("threshold.references", &mut numbers)?;
        let (records, []) = numbers.as_chunks::<RECORD_LEN>() else {
            return Err(Archive::damaged("threshold.references"));
        };
        let references = |&[left, right, scaling, order, growth]: &[f64; RECORD_LEN]| References {
            exterior: [left, right],
            scaling,
            order,
            growth,
        };
        self.references = records.iter().map(references).collect();
        Ok(())
    }
}

impl Turn<'_> {
    /// Algorithm 1. Says whether an exterior indicator crossed its threshold.
    fn shift(&mut self) -> Result<bool> {
        let allowed = match self.settings.move_direction {
            Direction::None => return Ok(false),
            Direction::Both => [true, true],
            Direction::Left => [true, false],
            Direction::Right => [false, true],
        };
        let indicators = self.exterior_indicator()?;
        let (mut distances, mut cause) = ([0.0; 2], None);
        for side in (0..2).filter(|&side| allowed[side]) {
            let threshold =
                self.settings.move_threshold * self.references.exterior[side].max(NOISE);
            if indicators[side] > threshold {
                distances[side] = self.least_displacement(side, threshold)?;
                cause = Some(indicators[usize::from(distances[1] > distances[0])]);
            }
        }
        let Some(cause) = cause else {
            return Ok(false);
        };
        let mut basis = self.u.basis;
        basis[self.axis].frame.center += distances[1] - distances[0];
        if basis != self.u.basis {
            self.accept(self.transfer(&basis)?, cause)?;
        }
        Ok(true)
    }

    /// `min(n delta, d_max)` for the least `n` that brings one side below its threshold. The
    /// indicator falls as its boundary moves out, so doubling and bisection find `n`.
    fn least_displacement(&mut self, side: usize, threshold: f64) -> Result<f64> {
        let (step, longest) = (self.settings.move_step, self.settings.move_max);
        let scale = self.u.basis[self.axis].frame.scale;
        let mut suffices = |n: f64| -> Result<bool> {
            Ok(n * step >= longest
                || self.exterior.displaced(n * step * scale, self.ranks)?[side] < threshold)
        };
        let (mut too_few, mut enough) = (0.0, 1.0);
        while !suffices(enough)? {
            (too_few, enough) = (enough, 2.0 * enough);
        }
        loop {
            let middle = (0.5 * (too_few + enough)).floor();
            if middle <= too_few || middle >= enough {
                return Ok(longest.min(enough * step));
            }
            *(if suffices(middle)? {
                &mut enough
            } else {
                &mut too_few
            }) = middle;
        }
    }

    /// Widens the basis if F has grown past its threshold and narrows it if F has fallen, by powers
    /// of q for as long as F goes down. Each trial starts from `u`, so only the last one loses.
    fn rescale(&mut self) -> Result<()> {
        let settings = self.settings;
        let (cause, reference) = (self.frequency, self.references.scaling);
        let widen = cause > settings.scale_threshold * reference;
        if !widen && cause.max(NOISE) >= reference {
            return Ok(());
        }
        let (mut basis, mut best, mut lowest) = (self.u.basis, None, cause);
        for _ in 0..MOST_SCALINGS {
            let scale = &mut basis[self.axis].frame.scale;
            *scale = match widen {
                true if *scale > settings.scale_min => {
                    settings.scale_min.max(*scale * settings.scale_ratio)
                }
                false if *scale < settings.scale_max => {
                    settings.scale_max.min(*scale / settings.scale_ratio)
                }
                _ => break,
            };
            let trial = self.transfer(&basis)?;
            let frequency = self.spectrum.measure(&trial.0, self.axis, self.ranks)?;
            if frequency > lowest || lowest <= NOISE {
                break;
            }
            (best, lowest) = (Some(trial), frequency);
        }
        match best {
            Some(trial) => {
                self.accept(trial, cause)?;
                self.references.scaling = self.frequency.max(NOISE);
            }
            None => self.frequency = self.spectrum.measure(self.u, self.axis, self.ranks)?,
        }
        Ok(())
    }

    /// Adds modes until F is back under its threshold, or drops them while it stays well under.
    fn reorder(&mut self, limits: &Limits) -> Result<()> {
        let (settings, reference) = (self.settings, self.references.order);
        let upper = settings.order_refine * self.references.growth * reference;
        let lower = reference / settings.order_coarsen;
        let frequency = |order| self.spectrum.frequency_indicator(order).max(NOISE);
        let old = self.u.basis[self.axis].order;
        let mut basis = self.u.basis;
        let order = &mut basis[self.axis].order;
        if frequency(old) > upper {
            let room = limits.max_order[self.axis].saturating_sub(old).max(1);
            while frequency(*order) > upper && *order - old < settings.order_max_increase.min(room)
            {
                *order += 1;
            }
        } else if frequency(old) < lower {
            while *order > settings.order_min && frequency(*order - 1) < lower {
                *order -= 1;
            }
        }
        let new = *order;
        if new > old {
            self.ranks.agree(limits.check(&basis, self.u.layout))?;
            self.references.growth *= settings.order_growth;
        }
        if new != old {
            self.accept(self.transfer(&basis)?, self.frequency)?;
            self.references.order = self.frequency.max(NOISE);
            self.references.scaling = self.references.order;
        }
        Ok(())
    }

    fn exterior_indicator(&mut self) -> Result<[f64; 2]> {
        let weights = &self.spectrum.weights;
        self.exterior
            .exterior_indicator(self.u, self.axis, weights, self.ranks)
    }

    /// `u` on another basis, and what each field loses. Added modes are zero by either method.
    fn transfer(&self, basis: &Basis) -> Result<(Expansion, Vec<f64>)> {
        if self.interpolate && basis[self.axis].order <= self.u.basis[self.axis].order {
            self.u.interpolate(basis, self.ranks, self.pool)
        } else {
            self.u.rebase(basis, self.ranks, self.pool)
        }
    }

    fn accept(&mut self, (moved, losses): (Expansion, Vec<f64>), cause: f64) -> Result<()> {
        let loss = losses.iter().copied().fold(0.0, f64::hypot);
        self.journal
            .record_jump(self.t, self.u, &moved.basis, loss, cause, self.ranks)?;
        for (sum, loss) in self.losses.iter_mut().zip(losses) {
            *sum += loss;
        }
        *self.u = moved;
        self.frequency = self.spectrum.measure(self.u, self.axis, self.ranks)?;
        Ok(())
    }
}
