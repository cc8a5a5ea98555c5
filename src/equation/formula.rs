//! Expressions free of the unknowns: initial data and sources.

use super::caller::all_finite;
use super::graph::{Graph, Id, Images, Op, ZERO, uses};
use super::{Grid, Names, Program};
use crate::error::{Result, fail};
use crate::field::{Layout, Sampler, Shape};
use crate::linalg::{Pool, large};
use num_complex::Complex64;

pub struct Formula {
    program: Program,
    /// What to call it in a message.
    title: &'static str,
    is_zero: Vec<bool>,
    steady: bool,
    callbacks: Vec<String>,
    integrals: Vec<Complex64>,
}

impl Formula {
    /// `compiled` is a program without inputs for the same `fields`, if there is one already.
    pub(super) fn compile(
        graph: &mut Graph,
        names: &Names,
        title: &'static str,
        fields: &[Id],
        integrals: &Images<usize>,
        compiled: Option<&Program>,
    ) -> Self {
        let used = fields.iter().fold(0, |used, &id| used | graph[id].uses);
        let any = |flags| used & flags != 0;
        let integral_count = if any(uses::INTEGRAL) {
            integrals.len()
        } else {
            0
        };
        let mut program = compiled.map_or_else(
            || Program::compile(graph, names, fields, &[], integrals),
            Program::clone,
        );
        program.locate(graph, fields, integrals);
        Formula {
            title,
            is_zero: fields.iter().map(|&id| id == ZERO).collect(),
            steady: !any(uses::TIME | uses::INTEGRAL),
            integrals: large::filled(Complex64::ZERO, integral_count * names.members),
            program,
            callbacks: callbacks(graph, names, fields),
        }
    }

    pub fn at<'a>(&'a mut self, t: f64, pool: &'a Pool) -> impl Sampler + 'a {
        Snapshot {
            formula: self,
            t,
            pool,
        }
    }

    /// Gives the integrals of the unknowns, laid out as in `Grid`. They are zero at first.
    pub fn set_integrals(&mut self, integrals: &[Complex64]) {
        self.integrals
            .iter_mut()
            .zip(integrals)
            .for_each(|(kept, given)| *kept = *given);
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn is_steady(&self) -> bool {
        self.steady
    }

    pub fn callbacks(&self) -> &[String] {
        &self.callbacks
    }
}

struct Snapshot<'a> {
    formula: &'a mut Formula,
    t: f64,
    pool: &'a Pool,
}

impl Snapshot<'_> {
    /// Refuses values that are not finite. `point` gives the place of a column in a row.
    fn check(
        &self,
        shape: Shape,
        values: &[f64],
        point: impl Fn(usize, usize) -> Vec<f64>,
    ) -> Result<()> {
        let values = &values[..shape.len()];
        if all_finite(values) {
            return Ok(());
        }
        for (row, values) in values.chunks(shape.row_len()).enumerate() {
            if let Some(column) = values[..shape.extents[0]]
                .iter()
                .position(|value| !value.is_finite())
            {
                let (title, value, t) = (self.formula.title, values[column], self.t);
                fail!(
                    Text,
                    "{title} is {value} at t = {t}, at the point {:?}",
                    point(row, column)
                );
            }
        }
        Ok(())
    }
}

impl Sampler for Snapshot<'_> {
    fn dimension(&self) -> usize {
        self.formula.program.dimension()
    }

    fn layout(&self) -> Layout {
        self.formula.program.layout()
    }

    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        let grid = Grid {
            t: self.t,
            axes,
            integrals: &self.formula.integrals,
            probing,
        };
        self.formula.program.on_grid(&grid, &[], out, self.pool)?;
        if probing {
            return Ok(());
        }
        let shape = Shape::new(axes.iter().map(|nodes| nodes.len()), self.layout());
        self.check(shape, out, |row, column| {
            let node = |axis: usize| match axis {
                0 => column,
                _ => row * shape.row_len() / shape.stride(axis) % shape.extents[axis],
            };
            (0..axes.len()).map(|axis| axes[axis][node(axis)]).collect()
        })
    }

    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        let Formula {
            program, integrals, ..
        } = self.formula;
        program.at_points(self.t, count, points, integrals, probing, &[], out)?;
        if probing {
            return Ok(());
        }
        let point = |_, column| {
            (0..self.dimension())
                .map(|axis| points[axis * count + column])
                .collect()
        };
        self.check(Shape::new([count], self.layout()), out, point)
    }

    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        let Formula {
            program, integrals, ..
        } = self.formula;
        program.landmarks_given(integrals, self.t, axis, places);
    }

    fn is_opaque(&self) -> bool {
        self.formula.program.is_opaque()
    }

    fn is_zero(&self, field: usize) -> bool {
        self.formula.is_zero[field]
    }
}

/// The bound names under `roots`.
pub(super) fn callbacks(graph: &mut Graph, names: &Names, roots: &[Id]) -> Vec<String> {
    if names.functions.is_empty() && names.operators.is_empty() {
        return Vec::new();
    }
    let used = graph
        .walk(roots, |_| true)
        .into_iter()
        .filter_map(|id| match graph[id].op {
            Op::Call(function, _) => Some(&names.functions[function as usize].name),
            Op::Host(operator, _) => Some(&names.operators[operator as usize].name),
            _ => None,
        });
    std::collections::BTreeSet::from_iter(used)
        .into_iter()
        .cloned()
        .collect()
}
