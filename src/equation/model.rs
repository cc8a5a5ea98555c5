//! An equation as the operator runs it: stencil terms over the unknowns and auxiliary fields.

use super::{Binding, FarField, Formula, Program, Weights};
use crate::field::MultiIndex;
use crate::host::HostOperator;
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
}

impl Model {
    pub fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.stages.iter().filter_map(|stage| match stage {
            Stage::Nodal(pass) => Some(pass),
            Stage::Host { .. } => None,
        })
    }

    pub fn passes_mut(&mut self) -> impl Iterator<Item = &mut Pass> {
        self.stages.iter_mut().filter_map(|stage| match stage {
            Stage::Nodal(pass) => Some(pass),
            Stage::Host { .. } => None,
        })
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
    /// Whether the real part of the weight can differ from zero.
    pub has_real: bool,
    pub has_imaginary: bool,
}

#[expect(clippy::large_enum_variant, reason = "nearly every stage is a pass")]
pub enum Stage {
    Nodal(Pass),
    Host {
        operator: Binding<HostOperator>,
        input: usize,
        output: usize,
    },
}

/// One trip to the nodes and back.
pub struct Pass {
    /// A field and its derivative for each input of the program.
    pub inputs: Vec<(usize, MultiIndex)>,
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
    /// Whether the coordinates enter its fields other than through the inputs.
    pub reads_position: bool,
    /// Whether derivatives of the inputs do.
    pub reads_derivatives: bool,
}

/// An expression to evaluate or integrate.
pub struct Query {
    /// Integrals first. The last pass has the one field output.
    pub passes: Vec<Pass>,
    pub integrals: usize,
    /// The 3 of `f[3]`.
    pub member: Option<usize>,
}
