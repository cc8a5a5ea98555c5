//! What kinds of feature the formulas of a model can have.

use super::switches::tapes;
use crate::equation::function::Function;
use crate::equation::model::Model;
use crate::equation::program::Program;
use crate::equation::tape::{Kernel, Step};

impl Model {
    /// Whether a formula depends on t, and whether one is more than a polynomial in the coordinates.
    pub fn has_features(&self) -> (bool, bool) {
        let is_unsteady = tapes(self).any(|tape| tape.steps.contains(&Step::Time));
        (is_unsteady, self.passes().any(|pass| !pass.is_polynomial))
    }

    pub fn makes_harmonics(&self) -> bool {
        !self.linear || self.has_lattice()
    }

    /// Whether a coefficient may repeat in space.
    pub fn has_lattice(&self) -> bool {
        let mut coefficients = (self.passes().filter(|pass| !pass.inputs.is_empty()))
            .map(|pass| pass.homogeneous.as_ref().unwrap_or(&pass.program));
        coefficients.any(repeats)
    }

    /// Whether a coefficient or a source may.
    pub fn has_waves(&self) -> bool {
        self.passes().any(|pass| repeats(&pass.program))
    }
}

fn repeats(program: &Program) -> bool {
    use Function::{Airy, AirySlope, Bessel, Cos, Floor, Sin, Sinc, Tan};
    let is_wave = |step: &Step| match step {
        Step::Map(Kernel::Function(function), ..) => {
            matches!(
                function,
                Sin | Cos | Tan | Floor | Airy | AirySlope | Bessel(_) | Sinc(_)
            )
        }
        _ => matches!(step, Step::SinCos(_) | Step::Call(_)),
    };
    let tape = program.tape().0;
    (tape.steps.iter().zip(&tape.varies)).any(|(step, &varies)| varies != 0 && is_wave(step))
}
