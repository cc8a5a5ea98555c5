//! An equation on the spectrum, as a diagonal linear part and a remainder.
//!
//! The linear part is the terms with constant coefficients that take an unknown to itself, with
//! their weights frozen. Everything else, and any change of those weights, is the remainder.

use super::mesh::{Mesh, Run};
use super::nonlocal::{Operated, gather};
use super::speeds::{Speeds, probe_points};
use crate::equation::{Model, Stage, Weighting};
use crate::error::Result;
use crate::field::grid::{Extents, check_seams};
use crate::field::nonlocal::{broadcast, check_finite};
use crate::field::{Multiplier, Sampler};
use crate::linalg::{Pool, Vector, large, mix, multiply};
use crate::space::{GridAxis, Layout, MultiIndex, Picture, Shape, Space};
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
    gathered: Vector,
    /// The spectra of each pass's fields, or the argument of its nonlocal operation.
    outputs: Vec<Vector>,
    operated: Vec<Operated>,
    /// The model's symbols on the spectrum of this grid.
    symbols: (Space, Vec<Vector>),
    pub integrals: Vec<Complex64>,
}

/// The spectrum of an unknown, or of an auxiliary field.
fn field<'a>(
    solution: &'a [f64],
    stages: impl Iterator<Item = (&'a Stage, &'a Vector)>,
    number: usize,
    len: usize,
) -> &'a [f64] {
    let mut made = stages.filter_map(|(stage, spectra)| match stage {
        Stage::Nodal(pass) if pass.fields.contains(&number) => {
            Some(&spectra[(number - pass.fields.start) * len..])
        }
        _ => None,
    });
    &made.next().unwrap_or_else(|| &solution[number * len..])[..len]
}

/// The values of symbols at these wavenumbers, each as a field of this shape.
fn tabulate(
    symbols: &mut [Weighting],
    shape: Shape,
    wavenumbers: &[Vec<f64>],
    pool: &Pool,
) -> Result<Vec<Vector>> {
    let axes = Vec::from_iter(wavenumbers.iter().map(Vec::as_slice));
    let mut own = shape.with_fields(1);
    own.layout.members = 1;
    let table = |symbol: &mut Weighting| {
        let (mut values, mut table) = (Vector::zeros(own.len()), Vector::zeros(shape.field_len()));
        symbol
            .formula
            .at(0.0, pool)
            .on_grid(&axes, true, &mut values)?;
        check_finite("the symbol of multiplier(...)", own, &mut values)?;
        broadcast((own, u8::MAX), &values, shape, &mut table);
        Ok(table)
    };
    symbols.iter_mut().map(table).collect()
}

/// Stores or `adds` a weighted derivative of a spectrum.
fn differentiate(
    (mesh, shape): (&Mesh, Shape),
    (orders, weight): (MultiIndex, Complex64),
    from: &[f64],
    adds: bool,
    to: &mut [f64],
    pool: &Pool,
) {
    let multiplier = Multiplier {
        shape,
        wavenumbers: &mesh.wavenumbers,
        orders,
        weight,
    };
    multiplier.apply(from, adds, to, pool);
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
            gathered: Vector::default(),
            operated: model.stages.iter().map(|_| Operated::default()).collect(),
            symbols: Default::default(),
            outputs: model.stages.iter().map(|_| Vector::default()).collect(),
            integrals: large::filled(Complex64::ZERO, model.integrals * members),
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
            let is_stiff = term.field == term.target
                && (term.symbol.is_some() || term.derivative.iter().sum::<u8>() >= 2);
            is_stiff && (now - frozen).norm() > DRIFT * now.norm().max(frozen.norm())
        })
    }

    /// Takes the linear part from weights as `diagonal_weights` gives them.
    pub fn freeze(&mut self, mesh: &Mesh, weights: &[f64], pool: &Pool) -> Result<()> {
        self.tabulate_symbols(mesh, pool)?;
        for (stage, operated) in self.model.stages.iter().zip(&mut self.operated) {
            if let Stage::Nonlocal(nonlocal) = stage {
                operated.forget(nonlocal);
            }
        }
        let mut pairs = weights.as_chunks().0.iter();
        let mut next = || {
            pairs
                .next()
                .map_or(Complex64::ZERO, |&[re, im]| Complex64::new(re, im))
        };
        self.frozen.fill_with(&mut next);
        let shape = mesh.spectrum_shape();
        self.symbol = self.symbol_on(shape, (&mesh.wavenumbers, &self.symbols.1), pool);
        // A half spectrum in several dimensions holds some modes twice. Their difference never
        // reaches the nodes, so nothing but the linear part acts on it, and that must not grow.
        self.shift = 0.0;
        if !mesh.layout.complex && shape.dimension > 1 {
            let growths = self.symbol.chunks(shape.plane_len()).step_by(2);
            self.shift = growths.flatten().fold(0.0, |most, growth| growth.max(most));
            let growths = self.symbol.chunks_mut(shape.plane_len()).step_by(2);
            growths.flatten().for_each(|growth| *growth -= self.shift);
        }
        Ok(())
    }

    fn tabulate_symbols(&mut self, mesh: &Mesh, pool: &Pool) -> Result<()> {
        if !self.model.symbols.is_empty() && self.symbols.0 != *mesh.space() {
            let tables = tabulate(
                &mut self.model.symbols,
                mesh.spectrum_shape(),
                &mesh.wavenumbers,
                pool,
            )?;
            self.symbols = (*mesh.space(), tables);
        }
        Ok(())
    }

    fn symbol_on(
        &self,
        shape: Shape,
        (wavenumbers, tables): (&[Vec<f64>], &[Vector]),
        pool: &Pool,
    ) -> Vector {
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
                let factors = term.symbol.map_or(&ones, |number| &tables[number]);
                multiplier.apply(factors, true, &mut symbol[term.target * ones.len()..], pool);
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
                    && term.symbol.is_none()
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

    /// Runs the first `count` stages. The integrals of the first `given` ones stay as they are.
    fn run_stages(
        &mut self,
        (count, given): (usize, usize),
        (mesh, t): (&mut Mesh, f64),
        solution: &[f64],
        pool: &Pool,
    ) -> Result<()> {
        let (shape, spectrum) = (mesh.spectrum_shape(), mesh.space().spectrum());
        let (len, members) = (shape.field_len(), shape.layout.members);
        for index in 0..count {
            let (earlier, own) = self.outputs.split_at_mut(index);
            let (done, stages) = self.model.stages.split_at_mut(index);
            let pass = stages[0].pass_mut().expect("a grid has no host operator");
            let (spectral, nonlocal) = pass
                .inputs
                .split_at(pass.inputs.len() - pass.nonlocal_inputs);
            self.inputs.reshape(spectral.len() * len);
            for (&(number, orders), input) in spectral.iter().zip(self.inputs.chunks_mut(len)) {
                match field(solution, done.iter().zip(&*earlier), number, len) {
                    from if orders == MultiIndex::default() => input.copy_from_slice(from),
                    from => differentiate(
                        (mesh, shape),
                        (orders, Complex64::ONE),
                        from,
                        false,
                        input,
                        pool,
                    ),
                }
            }
            mesh.backward(spectrum, &mut self.inputs, pool);
            if !nonlocal.is_empty() {
                gather(
                    &self.inputs,
                    (&self.operated, nonlocal),
                    mesh.shape(),
                    &mut self.gathered,
                );
                std::mem::swap(&mut self.inputs, &mut self.gathered);
            }
            let mut run = Run::at(t, &mesh.positions, pool);
            run.integrals = &self.integrals;
            let nodal = run.evaluate(&mut pass.program, &self.inputs, &mut own[0])?;
            let integrands = &own[0][pass.fields.len() * nodal.field_len()..];
            let integrals = &mut self.integrals[pass.integrals.start * members..];
            if index >= given {
                mesh.quadratures.integrate(nodal, integrands, integrals);
            }
            own[0].reshape(pass.fields.len() * nodal.field_len());
            match &mut stages[0] {
                Stage::Nonlocal(nonlocal) => {
                    self.operated[index].apply(nonlocal, mesh, t, &own[0], pool)?
                }
                _ => mesh.forward(spectrum, &mut own[0], pool),
            }
        }
        Ok(())
    }

    /// The stages before the first nonlocal one, whose tables are costly to make for another grid.
    fn local_stages(&self) -> usize {
        let is_local = |stage: &&Stage| matches!(stage, Stage::Nodal(_));
        self.model.stages.iter().take_while(is_local).count()
    }

    /// Takes the integrals that need no nonlocal term.
    pub fn integrate(
        &mut self,
        mesh: &mut Mesh,
        t: f64,
        solution: &[f64],
        pool: &Pool,
    ) -> Result<()> {
        self.run_stages((self.local_stages(), 0), (mesh, t), solution, pool)
    }

    /// As `evaluate`, but with the present values of those integrals.
    pub fn evaluate_as_integrated(
        &mut self,
        mesh: &mut Mesh,
        t: f64,
        solution: &[f64],
        out: &mut [f64],
        pool: &Pool,
    ) -> Result<()> {
        self.run_stages(
            (self.outputs.len(), self.local_stages()),
            (mesh, t),
            solution,
            pool,
        )?;
        self.add_terms(mesh, t, solution, out, pool)
    }

    pub fn evaluate(
        &mut self,
        mesh: &mut Mesh,
        t: f64,
        solution: &[f64],
        out: &mut [f64],
        pool: &Pool,
    ) -> Result<()> {
        self.run_stages((self.outputs.len(), 0), (mesh, t), solution, pool)?;
        self.add_terms(mesh, t, solution, out, pool)
    }

    fn add_terms(
        &mut self,
        mesh: &mut Mesh,
        t: f64,
        solution: &[f64],
        out: &mut [f64],
        pool: &Pool,
    ) -> Result<()> {
        mesh.evaluations += 1;
        let shape = mesh.spectrum_shape();
        let len = shape.field_len();
        self.tabulate_symbols(mesh, pool)?;
        let centers = MultiIndex::default().map(f64::from);
        (self.model.weights).evaluate(t, &centers, &self.integrals, &mut self.weights);
        out.fill(0.0);
        if self.shift != 0.0 {
            mix(0.0, out, self.shift, solution);
        }
        let weights = self.weights.iter().zip(&self.frozen);
        for (term, (weight, frozen)) in self.model.terms.iter().zip(weights) {
            if weight != frozen {
                let mut from = field(
                    solution,
                    self.model.stages.iter().zip(&self.outputs),
                    term.field,
                    len,
                );
                if let Some(number) = term.symbol {
                    self.inputs.assign(from);
                    multiply(&self.symbols.1[number], &mut self.inputs);
                    from = &self.inputs;
                }
                let to = &mut out[term.target * len..];
                differentiate(
                    (mesh, shape),
                    (term.derivative, weight - frozen),
                    from,
                    true,
                    to,
                    pool,
                );
            }
        }
        Ok(())
    }

    /// Refuses coefficients and sources that jump where a period closes. `peak` is a typical value
    /// of the unknowns.
    pub fn check_seams(
        &mut self,
        (space, layout): (&Space, Layout),
        (t, peak): (f64, f64),
        (tolerance, names): (f64, &[String]),
        pool: &Pool,
    ) -> Result<()> {
        let integrals = large::filled(Complex64::ONE, self.integrals.len());
        self.model.passes_mut().try_for_each(|pass| {
            let terms = ("a coefficient of the equation", tolerance, names);
            check_seams(space, terms, |points, values| {
                let shape = Shape::new(points.iter().map(Vec::len), layout);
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
    pub fn speeds(&mut self, mesh: &Mesh, extents: &[Extents], pool: &Pool) -> Speeds {
        let picture: Picture = mesh.space().spectrum();
        let points = probe_points(picture, extents);
        let mut layout = mesh.spectrum_shape().layout;
        layout.members = 1;
        let shape = Shape::new(points.iter().map(Vec::len), layout);
        let Ok(tables) = tabulate(&mut self.model.symbols, shape, &points, pool) else {
            return Speeds::default();
        };
        let (symbol, mut speeds) = (
            self.symbol_on(shape, (&points, &tables), pool),
            Speeds::default(),
        );
        for turns in symbol.chunks(shape.plane_len()).skip(1).step_by(2) {
            speeds.include((picture, &points), shape, |place| turns[place]);
        }
        speeds
    }
}
