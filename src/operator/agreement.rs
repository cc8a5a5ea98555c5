//! Gives the operators of all ranks the same traits.
//!
//! Parameters are folded into the equation, so one that is zero on a rank removes whole terms there.
//! The controllers branch on what kind of operator they have, and must branch alike on every rank.

use super::galerkin::{Elsewhere, Operator};
use crate::equation::{Model, Names, compile_initial};
use crate::error::{Result, fail};
use crate::field::{MAX_DIMENSION, MultiIndex};
use crate::ranks::Ranks;

impl Operator {
    /// Takes the most general traits of any rank, which are right for a simpler operator too.
    pub fn agree(&mut self, names: &Names, ranks: &Ranks) -> Result<()> {
        if !ranks.are_many() {
            return Ok(());
        }
        let flags = [
            !self.model.linear,
            !self.model.steady,
            self.uses_nodes(),
            !self.is_stencil(),
            !self.takes_window(),
            self.has_waves,
        ];
        let mut traits = flags.map(f64::from).to_vec();
        traits.extend(self.reach.map(|reach| reach as f64));
        ranks.max(&mut traits)?;

        let holds = |index: usize| traits[index] > 0.0;
        (self.model.linear, self.model.steady) = (!holds(0), !holds(1));
        self.elsewhere = Elsewhere {
            uses_nodes: holds(2),
            is_not_stencil: holds(3),
            takes_no_window: holds(4),
        };
        self.has_waves = holds(5);
        self.reach = std::array::from_fn(|axis| traits[flags.len() + axis] as usize);
        agree_on_sources(&mut self.model, names, ranks)
    }
}

/// A rank without sources gets as many as the others, all zero.
pub fn agree_on_sources(model: &mut Model, names: &Names, ranks: &Ranks) -> Result<()> {
    let mut count = [model.source_targets.len() as f64];
    ranks.max(&mut count)?;
    let count = count[0] as usize;
    if count == 0 {
        return Ok(());
    }
    let describe = |&(unknown, derivative): &(usize, MultiIndex)| {
        [unknown as f64]
            .into_iter()
            .chain(derivative.map(f64::from))
    };
    let own: Vec<f64> = model.source_targets.iter().flat_map(describe).collect();
    let mut shared = own.clone();
    shared.resize(count * (1 + MAX_DIMENSION), 0.0);
    ranks.max(&mut shared)?;
    if ranks.any(!own.is_empty() && own != shared)? {
        fail!(
            Argument,
            "the ranks have different source terms, as when a parameter that multiplies one of \
                 several is zero on a rank; give that factor as a bound function"
        );
    }
    if own.is_empty() {
        let stand_in = Names {
            coordinates: (0..names.coordinates.len())
                .map(|axis| format!("x{axis}"))
                .collect(),
            unknowns: (0..count).map(|field| format!("source{field}")).collect(),
            members: names.members,
            complex: names.complex,
            ..Names::default()
        };
        let zeros: String = stand_in
            .unknowns
            .iter()
            .map(|name| format!("{name} = 0\n"))
            .collect();
        model.source = Some(compile_initial(&stand_in, &zeros)?);
        let target = |numbers: &[f64]| {
            (
                numbers[0] as usize,
                std::array::from_fn(|axis| numbers[1 + axis] as u8),
            )
        };
        model.source_targets = shared.chunks_exact(1 + MAX_DIMENSION).map(target).collect();
    }
    Ok(())
}
