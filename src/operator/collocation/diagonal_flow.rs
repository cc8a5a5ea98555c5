//! The exact flow of a part that is diagonal in some picture.

use super::by_length::ByLength;
use super::mesh::{Mesh, Run};
use super::nonlocal::{Operated, gather};
use crate::equation::{Block, Diagonal};
use crate::error::Result;
use crate::linalg::{PairRate, Pool, Rate, Vector, flow, flow_pair, multiply};
use crate::space::{MAX_DIMENSION, Picture, Shape};
use num_complex::Complex64;

/// Stands for a root that is zero, where `sinh(t root) / root` has the limit `t`.
const LEAST_ROOT: f64 = 1e-140;

/// Exponentials of more doubles than this would not stay in the cache, and are computed on the way.
const MOST_TABULATED: usize = 1 << 13;

pub struct DiagonalFlow {
    pub part: Diagonal,
    /// The rate `i sum of lens[axis] (x - center)^2` is added to every unknown.
    lens: [f64; MAX_DIMENSION],
    coordinates: Vec<Vec<f64>>,
    /// The symbols at `time`. A pair's are `mean`, `upper`, `lower` and `gap`.
    table: Vector,
    time: Option<f64>,
    /// For each plane of the table, whether it differs from zero.
    is_live: Vec<bool>,
    roots: Vector,
    /// The exponentials of the table, where that pays.
    factors: ByLength<Vector>,
    rates: Vector,
    integrals: Vec<Complex64>,
    operated: Vec<Operated>,
    inputs: Vector,
}

/// The mean of the eigenvalues of the matrix `[[a, b], [c, d]]`, and half their difference.
pub fn mean_and_root([a, b, c, d]: [Complex64; 4]) -> (Complex64, Complex64) {
    let gap = 0.5 * (a - d);
    (0.5 * (a + d), (gap * gap + b * c).sqrt())
}

impl DiagonalFlow {
    pub fn new(part: Diagonal) -> Self {
        let nonlocals = part.phase.iter().flat_map(|phase| &phase.nonlocals);
        DiagonalFlow {
            operated: nonlocals.map(|_| Operated::default()).collect(),
            inputs: Vector::default(),
            part,
            lens: Default::default(),
            coordinates: Vec::new(),
            table: Vector::default(),
            time: None,
            is_live: Vec::new(),
            roots: Vector::default(),
            factors: ByLength::default(),
            rates: Vector::default(),
            integrals: Vec::new(),
        }
    }

    pub fn picture(&self) -> Picture {
        Picture::with_wavenumbers(self.part.wavenumbers)
    }

    pub fn move_to(&mut self, mesh: &Mesh, lens: [f64; MAX_DIMENSION]) {
        self.coordinates = (mesh.space()).coordinates(self.picture(), mesh.layout.complex);
        (self.lens, self.time) = (lens, None);
        let nonlocals = self.part.phase.iter().flat_map(|phase| &phase.nonlocals);
        (self.operated.iter_mut().zip(nonlocals)).for_each(|(operated, own)| operated.forget(own));
    }

    fn tabulate(&mut self, mesh: &Mesh, t: f64, pool: &Pool) -> Result<()> {
        self.time = None;
        self.factors.clear();
        let run = Run::at(t, &self.coordinates, pool);
        let shape = run.evaluate(&mut self.part.symbols, &[], &mut self.table)?;
        let plane = shape.plane_len();
        let is_pair = |block: &&Block| matches!(block, Block::Pair(..));
        let pairs = self.part.blocks.iter().filter(is_pair).count();
        self.roots.reshape(pairs * 2 * plane);
        let (mut rest, mut roots) = (&mut self.table[..], self.roots.chunks_mut(2 * plane));
        for block in &self.part.blocks {
            let entries;
            (entries, rest) = rest.split_at_mut(2 * plane * block.entries());
            if let Block::Pair(..) = block {
                diagonalise(entries, roots.next().expect("a root for each pair"));
            }
            for (axis, &lens) in self.lens.iter().enumerate().filter(|lens| *lens.1 != 0.0) {
                let (offsets, step) = (mesh.space()[axis].offsets(), shape.stride(axis));
                for slab in entries[plane..2 * plane].chunks_mut(shape.stride(axis + 1)) {
                    for (turns, y) in slab.chunks_mut(step).zip(&offsets) {
                        turns.iter_mut().for_each(|turn| *turn += lens * y * y);
                    }
                }
            }
        }
        let is_live = |plane: &[f64]| plane.iter().any(|&value| value != 0.0);
        self.is_live.clear();
        self.is_live.extend(self.table.chunks(plane).map(is_live));
        self.time = Some(t);
        Ok(())
    }

    /// Leaves the rates that depend on the solution in `rates`.
    fn evaluate_phase(&mut self, mesh: &Mesh, t: f64, values: &[f64], pool: &Pool) -> Result<()> {
        let Some(phase) = &mut self.part.phase else {
            return Ok(());
        };
        let shape = mesh.shape();
        for (index, nonlocal) in phase.nonlocals.iter_mut().enumerate() {
            let pass = &mut nonlocal.pass;
            let (unknowns, results) = pass
                .inputs
                .split_at(pass.inputs.len() - pass.nonlocal_inputs);
            let len = shape.field_len();
            self.rates.reshape(unknowns.len() * len);
            for (&(field, _), input) in unknowns.iter().zip(self.rates.chunks_mut(len)) {
                input.copy_from_slice(&values[field * len..][..len]);
            }
            gather(
                &self.rates,
                (&self.operated, results),
                shape,
                &mut self.inputs,
            );
            Run::at(t, &mesh.positions, pool).evaluate(
                &mut pass.program,
                &self.inputs,
                &mut self.rates,
            )?;
            self.operated[index].apply(nonlocal, mesh, t, &self.rates, pool)?;
        }
        let mut values = if self.part.wavenumbers == 0 {
            values
        } else {
            &[]
        };
        if !phase.results.is_empty() {
            let shape = Shape::new(self.coordinates.iter().map(Vec::len), mesh.layout);
            gather(
                values,
                (&self.operated, &phase.results),
                shape,
                &mut self.inputs,
            );
            values = &self.inputs;
        }
        let mut run = Run::at(t, &self.coordinates, pool);
        if let Some(integrands) = &mut phase.integrands {
            let shape = run.evaluate(integrands, values, &mut self.rates)?;
            (self.integrals).resize(phase.integrals * shape.layout.members, Complex64::ZERO);
            (mesh.quadratures).integrate(shape, &self.rates, &mut self.integrals);
            run.integrals = &self.integrals;
        }
        run.evaluate(&mut phase.rates, values, &mut self.rates)?;
        // A value that has underflowed has no phase to turn, whatever `log(abs2(u))` is there.
        if phase.rates.is_singular_at_zero() && self.part.wavenumbers == 0 && shape.layout.complex {
            let plane = shape.plane_len();
            for (rates, field) in self.rates.chunks_mut(plane).zip(values.chunks(2 * plane)) {
                for (place, turn) in rates.iter_mut().enumerate() {
                    if !turn.is_finite()
                        && field[place].powi(2) + field[plane + place].powi(2) < f64::MIN_POSITIVE
                    {
                        *turn = 0.0;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn apply(
        &mut self,
        mesh: &mut Mesh,
        (t, length): (f64, f64),
        (values, held): (&mut Vector, &mut Picture),
        pool: &Pool,
    ) -> Result<()> {
        if self.time.is_none_or(|time| time != t && !self.part.steady) {
            self.tabulate(mesh, t, pool)?;
        }
        if self.part.phase.is_some() {
            mesh.change(held, Picture::POSITION, values, pool);
            self.evaluate_phase(mesh, t, values, pool)?;
        }
        mesh.change(held, self.picture(), values, pool);
        let plane = self.table.len() / self.is_live.len();
        let field_len = values.len() / mesh.layout.fields;
        let (mut entry, mut roots) = (0, self.roots.chunks(2 * plane));
        let live = |index: usize| match self.is_live[index] {
            true => &self.table[index * plane..][..plane],
            false => &[],
        };
        let rate = |entry: usize| Rate {
            growth: live(2 * entry),
            turn: live(2 * entry + 1),
            more_turn: &[],
        };
        let is_fixed = self.part.steady && self.part.phase.is_none() && self.roots.is_empty();
        let fill = |factors: &mut Vector| {
            factors.reset(self.table.len());
            for (entry, factor) in factors.chunks_mut(2 * plane).enumerate() {
                factor[..plane].fill(1.0);
                flow(rate(entry), length, factor, true, pool);
            }
            Result::Ok(())
        };
        let factors = match is_fixed && self.table.len() <= MOST_TABULATED {
            true => Some(self.factors.get(length, fill)?),
            false => None,
        };
        for &block in &self.part.blocks {
            let table = &self.table[2 * entry * plane..];
            match (block, factors) {
                (Block::Single(field), Some(factors)) => {
                    let field = &mut values[field * field_len..][..field_len];
                    multiply(&factors[2 * entry * plane..][..2 * plane], field);
                }
                (Block::Single(field), None) => {
                    let more_turn = self.rates.get(field * plane..(field + 1) * plane);
                    let rate = Rate {
                        more_turn: more_turn.unwrap_or_default(),
                        ..rate(entry)
                    };
                    let field = &mut values[field * field_len..][..field_len];
                    flow(rate, length, field, field_len > plane, pool);
                }
                (Block::Pair(first, second), _) => {
                    let of = |index: usize| &table[2 * index * plane..][..2 * plane];
                    let rate = PairRate {
                        mean: of(0),
                        upper: of(1),
                        lower: of(2),
                        gap: of(3),
                        root: roots.next().expect("a root for each pair"),
                    };
                    let (before, after) = values.split_at_mut(second * field_len);
                    let first = &mut before[first * field_len..][..field_len];
                    flow_pair(rate, length, first, &mut after[..field_len]);
                }
            }
            entry += block.entries();
        }
        Ok(())
    }
}

/// Replaces the diagonal of a pair's matrix by its mean and its gap.
fn diagonalise(entries: &mut [f64], roots: &mut [f64]) {
    let plane = roots.len() / 2;
    for place in 0..plane {
        let at = |entry: usize| 2 * entry * plane + place;
        let matrix = [0, 1, 2, 3].map(|e| Complex64::new(entries[at(e)], entries[at(e) + plane]));
        let (mean, root) = mean_and_root(matrix);
        for (entry, value) in [(0, mean), (3, matrix[0] - mean)] {
            (entries[at(entry)], entries[at(entry) + plane]) = (value.re, value.im);
        }
        (roots[place], roots[plane + place]) = match root.l1_norm() < LEAST_ROOT {
            true => (0.0, LEAST_ROOT),
            false => (root.re, root.im),
        };
    }
}
