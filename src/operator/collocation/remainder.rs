//! An equation on the spectrum, as a diagonal linear part and a remainder.
//!
//! The linear part is the terms with constant coefficients that take an unknown to itself, with
//! their weights frozen. Everything else, and any change of those weights, is the remainder.

use super::mesh::{Mesh, Run};
use super::speeds::{Speeds, probe_points};
use crate::equation::Model;
use crate::error::Result;
use crate::field::Multiplier;
use crate::field::grid::{Extents, check_seams};
use crate::linalg::{Pool, Vector, mix};
use crate::space::{GridAxis, MultiIndex, Picture, Shape, Space};
use num_complex::Complex64;

/// A weight of a second or higher derivative may drift by this share before it is frozen anew.
const DRIFT: f64 = 0.3;

pub struct Remainder {
    pub model: Model,
    /// For each term: its weight in the linear part, and at the last evaluation.
    frozen: Vec<Complex64>,
    weights: Vec<Complex64>,
    symbol: Vector,
    /// Growth that is left to the remainder.
    shift: f64,
    inputs: Vector,
    /// The spectra of each pass's fields.
    outputs: Vec<Vector>,
    pub integrals: Vec<Complex64>,
}

/// The spectrum of an unknown, or of an auxiliary field.
fn field<'a>(solution: &'a [f64], outputs: &'a [Vector], number: usize, len: usize) -> &'a [f64] {
    let sources = [solution]
        .into_iter()
        .chain(outputs.iter().map(|out| &out[..]));
    let mut fields = sources.flat_map(|fields| fields.chunks(len));
    fields.nth(number).expect("an earlier pass made the field")
}

impl Remainder {
    /// The model must have no host operators, and no powers of x in its terms.
    pub fn new(model: Model, members: usize) -> Self {
        Remainder {
            frozen: vec![Complex64::ZERO; model.terms.len()],
            weights: vec![Complex64::ZERO; model.terms.len()],
            symbol: Vector::default(),
            shift: 0.0,
            inputs: Vector::default(),
            outputs: model.stages.iter().map(|_| Vector::default()).collect(),
            integrals: vec![Complex64::ZERO; model.integrals * members],
            model,
        }
    }

    /// The weights of the last evaluation that can be part of the linear part, as pairs of reals.
    pub fn diagonal_weights(&self) -> Vec<f64> {
        let terms = self.model.terms.iter().zip(&self.weights);
        let kept = terms.map(|(term, &weight)| match term.field == term.target {
            true => weight,
            false => Complex64::ZERO,
        });
        kept.flat_map(|weight| [weight.re, weight.im]).collect()
    }

    /// Whether the linear part has come to lack much of the stiffness.
    pub fn has_drifted(&self) -> bool {
        let weights = self.weights.iter().zip(&self.frozen);
        (self.model.terms.iter().zip(weights)).any(|(term, (now, frozen))| {
            let is_stiff = term.field == term.target && term.derivative.iter().sum::<u8>() >= 2;
            is_stiff && (now - frozen).norm() > DRIFT * now.norm().max(frozen.norm())
        })
    }

    /// Takes the linear part from weights as `diagonal_weights` gives them.
    pub fn freeze(&mut self, mesh: &Mesh, weights: &[f64], pool: &Pool) {
        let mut pairs = weights.as_chunks().0.iter();
        let mut next = || {
            pairs
                .next()
                .map_or(Complex64::ZERO, |&[re, im]| Complex64::new(re, im))
        };
        self.frozen.fill_with(&mut next);
        let shape = mesh.spectrum_shape();
        self.symbol = self.symbol_on(shape, &mesh.wavenumbers, pool);
        // A half spectrum in several dimensions holds some modes twice. Their difference never
        // reaches the nodes, so nothing but the linear part acts on it, and that must not grow.
        self.shift = 0.0;
        if !mesh.layout.complex && shape.dimension > 1 {
            let growths = self.symbol.chunks(shape.plane_len()).step_by(2);
            self.shift = growths.flatten().fold(0.0, |most, growth| growth.max(most));
            let growths = self.symbol.chunks_mut(shape.plane_len()).step_by(2);
            growths.flatten().for_each(|growth| *growth -= self.shift);
        }
    }

    fn symbol_on(&self, shape: Shape, wavenumbers: &[Vec<f64>], pool: &Pool) -> Vector {
        let (mut symbol, mut ones) = (Vector::zeros(shape.len()), Vector::zeros(shape.field_len()));
        ones[..shape.plane_len()].fill(1.0);
        for (term, &weight) in self.model.terms.iter().zip(&self.frozen) {
            if weight != Complex64::ZERO {
                let multiplier = Multiplier {
                    shape,
                    wavenumbers,
                    orders: term.derivative,
                    weight,
                };
                multiplier.apply(&ones, true, &mut symbol[term.target * ones.len()..], pool);
            }
        }
        symbol
    }

    pub fn symbol(&self) -> &[f64] {
        &self.symbol
    }

    /// Whether the terms with derivatives make the top wavenumbers grow, and faster than lower ones.
    pub fn finest_modes_grow_fastest(&self, space: &Space) -> bool {
        let growth = |field: usize, axis: usize, k: f64| -> f64 {
            let terms = self.model.terms.iter().zip(&self.weights);
            let along = terms.filter(|(term, _)| {
                let order = term.derivative[axis];
                (term.field, term.target) == (field, field)
                    && order > 0
                    && order == term.derivative.iter().sum()
            });
            along
                .map(|(term, weight)| {
                    (weight * (Complex64::I * k).powu(term.derivative[axis].into())).re
                })
                .sum()
        };
        self.model.terms.iter().any(|term| {
            let mut axes = space.iter().map(GridAxis::bandwidth).enumerate();
            axes.any(|(axis, top)| {
                growth(term.target, axis, top) > 2.0 * growth(term.target, axis, 0.5 * top).abs()
            })
        })
    }

    pub fn evaluate(
        &mut self,
        mesh: &mut Mesh,
        t: f64,
        solution: &[f64],
        out: &mut [f64],
        pool: &Pool,
    ) -> Result<()> {
        mesh.evaluations += 1;
        let (shape, spectrum) = (mesh.spectrum_shape(), mesh.space().spectrum());
        let (len, members) = (shape.field_len(), shape.layout.members);
        let apply = |mesh: &Mesh, (orders, weight): (MultiIndex, _), from: &_, adds, to: &mut _| {
            let multiplier = Multiplier {
                shape,
                wavenumbers: &mesh.wavenumbers,
                orders,
                weight,
            };
            multiplier.apply(from, adds, to, pool);
        };
        for (index, pass) in self.model.passes_mut().enumerate() {
            let (earlier, own) = self.outputs.split_at_mut(index);
            self.inputs.reshape(pass.inputs.len() * len);
            for (&(number, orders), input) in pass.inputs.iter().zip(self.inputs.chunks_mut(len)) {
                match field(solution, earlier, number, len) {
                    from if orders == MultiIndex::default() => input.copy_from_slice(from),
                    from => apply(mesh, (orders, Complex64::ONE), from, false, input),
                }
            }
            mesh.backward(spectrum, &mut self.inputs, pool);
            let mut run = Run::at(t, &mesh.positions, pool);
            run.integrals = &self.integrals;
            let nodal = run.evaluate(&mut pass.program, &self.inputs, &mut own[0])?;
            let integrands = &own[0][pass.fields.len() * nodal.field_len()..];
            let integrals = &mut self.integrals[pass.integrals.start * members..];
            mesh.quadratures.integrate(nodal, integrands, integrals);
            own[0].reshape(pass.fields.len() * nodal.field_len());
            mesh.forward(spectrum, &mut own[0], pool);
        }
        let centers = MultiIndex::default().map(f64::from);
        (self.model.weights).evaluate(t, &centers, &self.integrals, &mut self.weights);
        out.fill(0.0);
        if self.shift != 0.0 {
            mix(0.0, out, self.shift, solution);
        }
        let weights = self.weights.iter().zip(&self.frozen);
        for (term, (weight, frozen)) in self.model.terms.iter().zip(weights) {
            if weight != frozen {
                let from = field(solution, &self.outputs, term.field, len);
                let to = &mut out[term.target * len..];
                apply(mesh, (term.derivative, weight - frozen), from, true, to);
            }
        }
        Ok(())
    }

    /// Refuses coefficients and sources that jump where a period closes. `peak` is a typical value
    /// of the unknowns.
    pub fn check_seams(
        &mut self,
        mesh: &Mesh,
        (t, peak): (f64, f64),
        (tolerance, names): (f64, &[String]),
        pool: &Pool,
    ) -> Result<()> {
        let integrals = vec![Complex64::ONE; self.integrals.len()];
        self.model.passes_mut().try_for_each(|pass| {
            let terms = ("a coefficient of the equation", tolerance, names);
            check_seams(mesh.space(), terms, |points, values| {
                let shape = Shape::new(points.iter().map(Vec::len), mesh.layout);
                self.inputs.reshape(pass.inputs.len() * shape.field_len());
                self.inputs.fill(peak);
                let mut run = Run::at(t, points, pool);
                (run.integrals, run.probing) = (&integrals, true);
                let shape = run.evaluate(&mut pass.program, &self.inputs, values)?;
                // An integrand such as that of a mean position need not join up.
                values.reshape(pass.fields.len() * shape.field_len());
                Ok(shape)
            })
        })
    }

    /// Those of the linear part. The remainder moves nothing far in one step.
    pub fn speeds(&self, mesh: &Mesh, extents: &[Extents], pool: &Pool) -> Speeds {
        let picture: Picture = mesh.space().spectrum();
        let points = probe_points(picture, extents);
        let mut layout = mesh.spectrum_shape().layout;
        layout.members = 1;
        let shape = Shape::new(points.iter().map(Vec::len), layout);
        let (symbol, mut speeds) = (self.symbol_on(shape, &points, pool), Speeds::default());
        for turns in symbol.chunks(shape.plane_len()).skip(1).step_by(2) {
            speeds.include((picture, &points), shape, |place| turns[place]);
        }
        speeds
    }
}
