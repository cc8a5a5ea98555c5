//! Signatures of the compiler, whose bodies are not written yet.
#![allow(unused_variables)]
use super::*;
use crate::error::Result;
use crate::field::Sampler;
use crate::linalg::Pool;
use num_complex::Complex64;
pub struct Grid<'a> {
    pub t: f64,
    pub axes: &'a [&'a [f64]],
    pub integrals: &'a [Complex64],
    pub probing: bool,
}
pub struct Program;
pub struct Weights;
pub struct Formula;
impl Program {
    pub fn on_grid(
        &mut self,
        grid: &Grid<'_>,
        inputs: &[f64],
        outputs: &mut [f64],
        pool: &Pool,
    ) -> Result<()> {
        todo!()
    }
    #[allow(clippy::too_many_arguments)]
    pub fn at_points(
        &mut self,
        t: f64,
        count: usize,
        points: &[f64],
        integrals: &[Complex64],
        probing: bool,
        inputs: &[f64],
        outputs: &mut [f64],
    ) -> Result<()> {
        todo!()
    }
}
impl Weights {
    pub fn evaluate(
        &mut self,
        t: f64,
        center: &[f64],
        integrals: &[Complex64],
        out: &mut [Complex64],
    ) {
        todo!()
    }
}
pub struct Sampled<'a>(&'a Pool);
impl Sampler for Sampled<'_> {
    fn dimension(&self) -> usize {
        todo!()
    }
    fn layout(&self) -> crate::field::Layout {
        todo!()
    }
    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        todo!()
    }
    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        todo!()
    }
    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        todo!()
    }
    fn is_opaque(&self) -> bool {
        todo!()
    }
    fn is_zero(&self, field: usize) -> bool {
        todo!()
    }
}
impl Formula {
    pub fn at<'a>(&'a mut self, t: f64, pool: &'a Pool) -> impl Sampler + 'a {
        Sampled(pool)
    }
    pub fn set_integrals(&mut self, integrals: &[Complex64]) {
        todo!()
    }
    pub fn is_steady(&self) -> bool {
        todo!()
    }
    pub fn callbacks(&self) -> &[String] {
        todo!()
    }
}
pub fn compile_equation(names: &Names, text: &str) -> Result<Model> {
    todo!()
}
pub fn compile_initial(names: &Names, text: &str) -> Result<Formula> {
    todo!()
}
pub fn compile_query(names: &Names, text: &str) -> Result<Query> {
    todo!()
}
