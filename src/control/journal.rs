//! The history of adaptations, with the paper's error bounds and the exact losses summed.

use crate::archive::Archive;
use crate::error::Result;
use crate::estimate::lines::{Ladder, energy, for_each_line};
use crate::field::{self, Basis, Expansion, MAX_DIMENSION};
use crate::ranks::Ranks;
use crate::space::hermite::Axis;
use num_complex::Complex64;
use std::collections::VecDeque;

/// Events kept: a quarter of a megabyte, in memory and in a checkpoint.
const CAPACITY: usize = 4096;

/// Numbers that a checkpoint stores for each event.
const RECORD_LEN: usize = 7;

/// The numbers are the public `AHS_EVENT_*` constants and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    Move = 0,
    Scale = 1,
    Refine = 2,
    Coarsen = 3,
    Wavenumber = 4,
    Chirp = 5,
}

use EventKind::{Chirp, Coarsen, Move, Refine, Scale, Wavenumber};

const KINDS: [EventKind; 6] = [Move, Scale, Refine, Coarsen, Wavenumber, Chirp];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub t: f64,
    pub axis: usize,
    pub kind: EventKind,
    pub from: f64,
    pub to: f64,
    /// The value that called for the change.
    pub indicator: f64,
    /// Absolute L2 norm of what the change discarded.
    pub loss: f64,
}

/// Absolute L2 norms. A change of wavenumber counts as a move, one of chirp as a scaling.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sums {
    pub moving: f64,
    pub scaling: f64,
    pub coarsening: f64,
}

impl Sums {
    fn add(&mut self, kind: EventKind, amount: f64) {
        match kind {
            Move | Wavenumber => self.moving += amount,
            Scale | Chirp => self.scaling += amount,
            Refine | Coarsen => self.coarsening += amount,
        }
    }

    fn persist(&mut self, name: &str, archive: &mut Archive) -> Result<()> {
        archive.real(&format!("{name}.move"), &mut self.moving)?;
        archive.real(&format!("{name}.scale"), &mut self.scaling)?;
        archive.real(&format!("{name}.coarsen"), &mut self.coarsening)
    }
}

#[derive(Clone, Default)]
pub struct Journal {
    /// Theorem 1's e_M, e_S and e_C.
    pub bounds: Sums,
    pub losses: Sums,
    events: VecDeque<Event>,
    /// Events that have made room for later ones.
    dropped: u64,
    /// Scratch: the events of one jump with their bounds, the norms of the fields, and lines.
    pending: Vec<(Event, f64)>,
    weights: Vec<f64>,
    lines: [Vec<Complex64>; 3],
}

impl Journal {
    /// The index of the oldest event that is still kept.
    pub fn first(&self) -> u64 {
        self.dropped
    }

    pub fn count(&self) -> u64 {
        self.dropped + self.events.len() as u64
    }

    pub fn event(&self, index: u64) -> Option<&Event> {
        let kept = index.checked_sub(self.dropped)?;
        self.events.get(usize::try_from(kept).ok()?)
    }

    /// Records one event for each quantity that differs between the bases. They share the `loss`
    /// of the whole jump in proportion to their bounds.
    pub fn record_jump(
        &mut self,
        t: f64,
        before: &Expansion,
        after: &Basis,
        loss: f64,
        indicator: f64,
        ranks: &Ranks,
    ) -> Result<()> {
        self.pending.clear();
        self.weights.clear();
        for (axis, (old, new)) in before.basis.iter().zip(after.iter()).enumerate() {
            let reorder = if new.order > old.order {
                Refine
            } else {
                Coarsen
            };
            let changes = [
                (Move, old.frame.center, new.frame.center),
                (Scale, old.frame.scale, new.frame.scale),
                (Wavenumber, old.frame.wavenumber, new.frame.wavenumber),
                (Chirp, old.frame.chirp, new.frame.chirp),
                (reorder, old.order as f64, new.order as f64),
            ];
            for (kind, from, to) in changes.into_iter().filter(|(_, from, to)| from != to) {
                let event = Event {
                    t,
                    axis,
                    kind,
                    from,
                    to,
                    indicator,
                    loss: 0.0,
                };
                let bound = self.bound(before, &event, ranks)?;
                self.pending.push((event, bound));
            }
        }
        let total: f64 = self.pending.iter().map(|(_, bound)| bound).sum();
        for &(mut event, bound) in &self.pending {
            if total > 0.0 {
                event.loss = loss * (bound / total);
            }
            self.bounds.add(event.kind, bound);
            self.losses.add(event.kind, event.loss);
            if self.events.len() == CAPACITY {
                self.events.pop_front();
                self.dropped += 1;
            }
            self.events.push_back(event);
        }
        Ok(())
    }

    /// Theorem 1's bound on what projecting `u` loses in one event, with `y = x - center`:
    ///
    /// - move by `d`: `|d| |u_x|`
    /// - scale by the ratio `r`: `|1 - r| sqrt(1 + r) / (sqrt(2) r) |y u_x|`
    /// - coarsen: the norm of the modes dropped
    ///
    /// A scaling leaves the frame's phase alone, so its `u` is the envelope. The paper has no phase;
    /// a change of it by `p(y)` loses at most `|p u|`.
    fn bound(&mut self, u: &Expansion, event: &Event, ranks: &Ranks) -> Result<f64> {
        let Axis { frame, .. } = u.basis[event.axis];
        let (change, scale) = ((event.to - event.from).abs(), frame.scale);
        let (factor, ladders): (f64, &[Ladder]) = match event.kind {
            Refine => return Ok(0.0),
            Coarsen => (1.0, &[]),
            Move => (change * scale, &[Ladder::gradient(&frame)]),
            Scale => {
                let mean = 0.5 * (1.0 + event.to / event.from);
                (change / event.to * mean.sqrt(), &[Ladder::D, Ladder::X])
            }
            Wavenumber => (change / scale, &[Ladder::X]),
            Chirp => (0.5 * change / scale / scale, &[Ladder::X, Ladder::X]),
        };
        if self.weights.is_empty() {
            self.weights.resize(u.layout.fields, 0.0);
            field::norms(u.shape(), &u.coefficients, ranks, &mut self.weights)?;
            let size = self
                .weights
                .iter()
                .copied()
                .fold(f64::MIN_POSITIVE, f64::max);
            self.weights.fill(size.recip());
        }
        let [line, first, second] = &mut self.lines;
        let mut sum = [0.0];
        for_each_line(u, event.axis, &self.weights, line, |line| {
            sum[0] += energy(match ladders {
                [] => &line[event.to as usize + 1..],
                [only] => only.apply(line, first),
                [inner, outer, ..] => outer.apply(inner.apply(line, first), second),
            });
        });
        ranks.sum(&mut sum)?;
        Ok(factor * sum[0].sqrt() / self.weights[0])
    }

    pub fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        self.bounds.persist("bound", archive)?;
        self.losses.persist("loss", archive)?;
        archive.count("history.first", &mut self.dropped)?;
        let mut numbers: Vec<f64> = self.events.iter().flat_map(Event::record).collect();
        archive.reals("history.events", &mut numbers)?;
        let (records, rest) = numbers.as_chunks();
        let fits = records.len() <= CAPACITY && self.dropped <= u64::MAX / 4 && rest.is_empty();
        let events: Option<_> = records.iter().map(Event::from_record).collect();
        self.events = events
            .filter(|_| fits)
            .ok_or_else(|| Archive::damaged("history.events"))?;
        Ok(())
    }
}

impl Event {
    fn record(&self) -> [f64; RECORD_LEN] {
        let (axis, kind) = (self.axis as f64, f64::from(self.kind as u8));
        [
            self.t,
            axis,
            kind,
            self.from,
            self.to,
            self.indicator,
            self.loss,
        ]
    }

    fn from_record(
        &[t, axis, kind, from, to, indicator, loss]: &[f64; RECORD_LEN],
    ) -> Option<Self> {
        Some(Event {
            t,
            axis: (0..MAX_DIMENSION).find(|&index| index as f64 == axis)?,
            kind: KINDS
                .into_iter()
                .find(|&known| f64::from(known as u8) == kind)?,
            from,
            to,
            indicator,
            loss,
        })
    }
}
