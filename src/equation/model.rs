//! An equation as the operator runs it: stencil terms over the unknowns and auxiliary fields.

use super::{Action, Binding, FarField, Formula, Program, Spread, Weighting, Weights};
use crate::error::{Result, fail};
use crate::field::MultiIndex;
use crate::field::nonlocal::{Padding, Weight, convolution_tables};
use crate::host::HostOperator;
use crate::linalg::{Pool, Vector};
use std::ops::Range;

pub struct Model {
    /// Run in order. They make auxiliary fields, numbered on from the unknowns, and integrals.
    pub stages: Vec<Stage>,
    pub auxiliaries: usize,
    pub integrals: usize,
    pub terms: Vec<Term>,
    /// One for each term.
    pub weights: Weights,
    /// Affine in the unknowns over the real numbers.
    pub linear: bool,
    /// The part that depends on the unknowns does not depend on t. Sources may.
    pub steady: bool,
    /// What drives the unknowns where they are all zero.
    pub source: Option<Formula>,
    /// For each field of `source`, the unknown it feeds and the derivative taken on the way.
    pub source_targets: Vec<(usize, MultiIndex)>,
    /// The times of jumps, kinks and pulses in the text, ascending.
    pub stops: Vec<f64>,
    /// Whether a bound function or a switch that depends on t may make the data jump or bend.
    pub may_jump: bool,
    /// The bound names that the text uses.
    pub callbacks: Vec<String>,
    pub far_field: Option<FarField>,
    /// Whether only a grid can run it.
    pub needs_grid: bool,
    /// Those of the terms.
    pub symbols: Vec<Weighting>,
    pub spread: Spread,
}

impl Model {
    pub fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.stages.iter().filter_map(|stage| match stage {
            Stage::Nodal(pass) => Some(pass),
            Stage::Nonlocal(nonlocal) => Some(&nonlocal.pass),
            Stage::Host { .. } => None,
        })
    }

    pub fn passes_mut(&mut self) -> impl Iterator<Item = &mut Pass> {
        self.stages.iter_mut().filter_map(Stage::pass_mut)
    }

    pub fn nonlocals(&self) -> impl Iterator<Item = &Nonlocal> {
        self.stages.iter().filter_map(|stage| match stage {
            Stage::Nonlocal(nonlocal) => Some(nonlocal),
            _ => None,
        })
    }

    pub fn is_nonlocal(&self) -> bool {
        !self.symbols.is_empty() || self.nonlocals().next().is_some()
    }

    /// The axes that nonlocal terms act along, a bit for each.
    pub fn nonlocal_axes(&self) -> u8 {
        let axes = self
            .nonlocals()
            .map(|own| own.axes)
            .chain(self.symbols.iter().map(|own| own.axes));
        axes.fold(0, |all, axes| all | axes)
    }

    pub fn has_host_operator(&self) -> bool {
        self.passes().count() < self.stages.len()
    }

    /// Fields taken to the nodes or back in one evaluation.
    pub fn transforms(&self) -> f64 {
        let each = |pass: &Pass| pass.inputs.len() + pass.fields.len();
        self.passes().map(each).sum::<usize>() as f64
    }

    /// Whether, but for sources, it is linear and at most quadratic in positions and wavenumbers.
    pub fn is_quadratic(&self) -> bool {
        let degree = |term: &Term| {
            term.power
                .iter()
                .chain(&term.derivative)
                .map(|&n| u32::from(n))
                .sum::<u32>()
        };
        self.linear
            && !self.is_nonlocal()
            && self.passes().all(|pass| pass.inputs.is_empty())
            && self.terms.iter().all(|term| degree(term) <= 2)
    }
}

/// Adds `weight (x - center)^power d^derivative field` to the rate of the unknown `target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub target: usize,
    pub field: usize,
    pub power: MultiIndex,
    pub derivative: MultiIndex,
    /// The place in `Model::symbols` of a multiplier that acts on the field too.
    pub symbol: Option<usize>,
    /// Whether the real part of the weight can differ from zero.
    pub has_real: bool,
    pub has_imaginary: bool,
}

#[expect(clippy::large_enum_variant, reason = "an equation has only a few")]
pub enum Stage {
    Nodal(Pass),
    Nonlocal(Nonlocal),
    Host {
        operator: Binding<HostOperator>,
        input: usize,
        output: usize,
    },
}

impl Stage {
    pub fn pass_mut(&mut self) -> Option<&mut Pass> {
        match self {
            Stage::Nodal(pass) => Some(pass),
            Stage::Nonlocal(nonlocal) => Some(&mut nonlocal.pass),
            Stage::Host { .. } => None,
        }
    }
}

/// An operation on the one field of a pass. Later passes read the result under that field's number.
pub struct Nonlocal {
    pub pass: Pass,
    pub action: Action,
    /// Those that it acts along, and those and the others that its argument depends on.
    pub axes: u8,
    pub varies: u8,
    pub weighting: Option<Weighting>,
    /// Whether argument and result both are.
    pub is_real: bool,
    /// The derivatives of the result that are read.
    pub orders: Vec<MultiIndex>,
}

impl Nonlocal {
    /// One for each of the `orders`. An integral has none.
    pub fn tables(
        &mut self,
        padding: &Padding,
        t: f64,
        coordinates: &[String],
        pool: &Pool,
    ) -> Result<Vec<Vector>> {
        let Some(Weighting {
            formula, even_axes, ..
        }) = &mut self.weighting
        else {
            return convolution_tables(padding, (None, &self.orders), coordinates, pool);
        };
        let weight = Weight {
            sampler: &mut formula.at(t, pool),
            is_symbol: self.action == Action::Multiplier,
            even_axes: *even_axes,
        };
        convolution_tables(padding, (Some(weight), &self.orders), coordinates, pool)
    }

    pub fn name(&self) -> &'static str {
        match self.action {
            Action::Integral => "integral",
            Action::InverseLaplacian => "invlap",
            Action::Convolution => "convolve",
            Action::Multiplier => "multiplier",
        }
    }
}

/// Refuses the stage if what it integrates or operates on reaches beyond the unknowns.
pub fn check_confined(stage: &Stage, periods: &[f64], coordinates: &[String]) -> Result<()> {
    let (operation, unconfined) = match stage {
        Stage::Nodal(pass) => ("integral", pass.unconfined),
        Stage::Nonlocal(own) => (own.name(), own.pass.unconfined & own.varies),
        Stage::Host { .. } => return Ok(()),
    };
    for (axis, name) in coordinates.iter().enumerate() {
        if unconfined >> axis & 1 == 1 && periods[axis] == 0.0 {
            fail!(
                NoDecay,
                "the argument of {operation}(...) must vanish where the unknowns do, since the basis \
                 follows only them, and along the unbounded axis {name} it does not; a fixed density \
                 can be made an unknown whose rate is 0"
            );
        }
    }
    Ok(())
}

/// One trip to the nodes and back.
pub struct Pass {
    /// A field and its derivative for each input of the program.
    pub inputs: Vec<(usize, MultiIndex)>,
    /// So many of the last inputs are results of nonlocal operations.
    pub nonlocal_inputs: usize,
    pub fields: Range<usize>,
    pub integrals: Range<usize>,
    /// Gives the auxiliary `fields`, then the integrands of `integrals`.
    pub program: Program,
    /// The same without its source, if it has one and the model is linear.
    pub homogeneous: Option<Program>,
    /// A phase `exp(i theta(x))` on all inputs passes to the fields and leaves the integrands alone.
    pub phase_free: bool,
    /// Polynomial in the inputs and in x, so that nothing can hide between nodes.
    pub is_polynomial: bool,
    /// Whether a field can be far narrower than the inputs, as `exp(100*u)` is.
    pub is_steep: bool,
    /// The axes, a bit for each, along which a coefficient is more than a polynomial of low degree.
    pub uneven_axes: u8,
    /// Whether the coordinates enter its fields other than through the inputs.
    pub reads_position: bool,
    /// The axes, a bit for each, along which derivatives of the inputs do.
    pub reads_derivatives: u8,
    /// In a text with nonlocal terms: the axes along which what it integrates or operates on does
    /// not vanish with the unknowns.
    pub unconfined: u8,
}

/// An expression to evaluate or integrate.
pub struct Query {
    /// They make the integrals and the nonlocal terms.
    pub stages: Vec<Stage>,
    /// It has the one field output.
    pub last: Pass,
    pub integrals: usize,
    /// The 3 of `f[3]`.
    pub member: Option<usize>,
}
