//! The past values of the remainder, as scaled divided differences at any spacing.

use crate::archive::Archive;
use crate::error::Result;
use crate::linalg::Vector;
use crate::linalg::adams::{Adams, MAX_ORDER, TERMS};

/// The order rises if each difference is below this share of the one before, and falls if it is
/// above this. Noise doubles from one difference to the next.
const RISES_BELOW: f64 = 0.4;
pub const FALLS_ABOVE: f64 = 1.0;

/// A state of more doubles than this keeps fewer differences, which would fill the memory.
const LARGE_STATE: usize = 1 << 19;
const LARGE_STATE_ORDER: usize = 4;

#[derive(Clone, Default)]
pub struct History {
    /// Past values that the predictor uses.
    order: u64,
    /// Differences that are known; none before a start.
    known: u64,
    /// How long ago each past value was taken, the present one first.
    ages: [f64; TERMS],
    /// The second correction of the last step over the first: about `h` times the remainder's Jacobian.
    pub coupling: f64,
    /// Whether it has come from another grid since the last step.
    pub is_moved: bool,
    /// A state's worth for each.
    pub differences: Vector,
}

impl History {
    pub fn is_empty(&self) -> bool {
        self.known == 0
    }

    pub fn order(&self) -> usize {
        self.order as usize
    }

    pub fn max_order(state_len: usize) -> usize {
        match state_len {
            ..=LARGE_STATE => MAX_ORDER,
            _ => LARGE_STATE_ORDER,
        }
    }

    /// Makes room for states of this length, which may lower the order.
    pub fn make_room(&mut self, state_len: usize) {
        let slots = Self::max_order(state_len) + 1;
        if self.differences.len() != slots * state_len {
            let old = std::mem::replace(&mut self.differences, Vector::zeros(slots * state_len));
            let kept = old.len().min(slots * state_len);
            self.differences[..kept].copy_from_slice(&old[..kept]);
        }
        self.known = self.known.min(slots as u64);
        self.order = self.order.min(slots as u64 - 1);
    }

    /// The differences that are known.
    pub fn known(&self, state_len: usize) -> &[f64] {
        &self.differences[..self.known as usize * state_len]
    }

    /// Takes the known differences after a change of grid.
    pub fn replace(&mut self, state_len: usize, known: &[f64]) {
        self.differences = Vector::default();
        if !self.is_empty() {
            self.is_moved = true;
            self.make_room(state_len);
            let kept = known.len().min(self.differences.len());
            self.differences[..kept].copy_from_slice(&known[..kept]);
        }
    }

    pub fn start(&mut self, rates: &[f64]) {
        *self = History::default();
        self.make_room(rates.len());
        self.differences[..rates.len()].copy_from_slice(rates);
        (self.order, self.known) = (1, 1);
    }

    /// The coefficients of a step of `h`.
    pub fn adams(&self, h: f64, fields: usize, plane_len: usize) -> Adams {
        let (mut rescale, mut powers) = ([0.0; TERMS], [[0.0; TERMS]; TERMS]);
        (rescale[0], powers[0][0]) = (1.0, 1.0);
        let (mut age, known) = (0.0, self.known as usize);
        for term in 1..self.order() + 2 {
            let (slope, constant) = (h / (h + age), age / (h + age));
            for power in 0..term {
                powers[term][power] += constant * powers[term - 1][power];
                powers[term][power + 1] = slope * powers[term - 1][power];
            }
            if term < known {
                rescale[term] = rescale[term - 1] * (h + age) / self.ages[term];
            }
            age = if term < known {
                self.ages[term]
            } else {
                age + h
            };
        }
        Adams {
            fields,
            plane_len,
            order: self.order(),
            rescale,
            powers,
        }
    }

    /// How many differences are known after a step.
    pub fn known_next(&self, state_len: usize) -> usize {
        let known = self.known.min(self.order + 1) as usize + 1;
        known.min(Self::max_order(state_len) + 1)
    }

    /// Notes a step of `h` whose highest difference was `ratio` times the one before.
    pub fn advance(&mut self, h: f64, ratio: f64, state_len: usize) {
        let was_measured = self.known > self.order;
        self.known = self.known_next(state_len) as u64;
        self.ages.rotate_right(1);
        self.ages.iter_mut().for_each(|age| *age += h);
        self.ages[0] = 0.0;
        if was_measured && ratio < RISES_BELOW {
            self.order = (self.order + 1).min(self.known - 1);
        } else if was_measured {
            self.lower_order_if_rough(ratio);
        }
    }

    pub fn lower_order_if_rough(&mut self, ratio: f64) {
        if ratio > FALLS_ABOVE && self.known > self.order {
            self.order = (self.order - 1).max(1);
        }
    }

    pub fn persist(&mut self, state_len: usize, archive: &mut Archive<'_>) -> Result<()> {
        archive.count("multistep.order", &mut self.order)?;
        archive.count("multistep.known", &mut self.known)?;
        archive.flag("multistep.moved", &mut self.is_moved)?;
        archive.finite("multistep.ages", &mut self.ages)?;
        archive.finite(
            "multistep.coupling",
            std::slice::from_mut(&mut self.coupling),
        )?;
        let most = Self::max_order(state_len) as u64;
        let is_valid = self.known <= most + 1
            && (self.known == 0 || (1..=self.known.min(most)).contains(&self.order))
            && self.ages[..self.known as usize].is_sorted_by(|a, b| 0.0 <= *a && a < b);
        if !is_valid {
            return Err(Archive::damaged("the history of the multistep method"));
        }
        if self.known > 0 {
            self.make_room(state_len);
        }
        let known = &mut self.differences[..self.known as usize * state_len];
        archive.finite("multistep.differences", known)
    }
}
