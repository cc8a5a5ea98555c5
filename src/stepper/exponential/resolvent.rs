//! `(I - shift J)^-1` by banded factors, and whether it pays to have them.
//!
//! Every choice here rests on the problem alone, never on what is cached, so that a restart
//! decides alike.

use super::flow::Linearised;
use super::jacobian::Jacobian;
use crate::error::Result;
use crate::field::Shape;
use crate::linalg::dense::Factors;
use crate::linalg::{ExtraReserve, LANES, large};
use crate::stepper::StencilTerm;

/// Shifts are powers of `2^RUNG`, so that steps of like length share their factors.
const RUNG: i32 = 3;

/// The largest shift, as a share of the step: it has to serve the earliest node too.
const LARGEST_SHIFT: f64 = 0.3;

/// The factors stay within these bytes and this share of `max_memory`.
const FACTOR_BYTES: f64 = 150e6;
const MEMORY_SHARE: f64 = 0.25;

/// Doubles that an entry of the stencil takes while the matrix is put in order.
const DOUBLES_PER_ENTRY: f64 = 7.0;

/// The most unknowns for which a full Jacobian is probed and factored.
const MOST_PROBED: usize = 1200;

/// Solves in a typical flow.
const SOLVES: f64 = 30.0;

/// Without a resolvent a flow takes about this many vectors times `sqrt(h |J|)`: twice what
/// pure diffusion needs, as steep drifts need more.
const VECTORS_PER_ROOT: f64 = 7.0;

/// Times, in multiplications of a matrix product: for a double of the factors in one solve, and for
/// a coefficient in one evaluation and in the orthogonalisation against one vector.
const SOLVE_COST: f64 = 5.0;
const EVALUATION_COST: f64 = 60.0;
const OVERLAP_COST: f64 = 4.0;

/// Multiplications for the exponentials of a Krylov space, over the cube of its size.
const SMALL_PROBLEM_COST: f64 = 40.0;

#[derive(Default)]
pub struct Resolvent {
    listed: Vec<StencilTerm>,
    /// What `jacobian` was made from; no shape if it was probed.
    terms: Vec<StencilTerm>,
    shape: Option<Shape>,
    jacobian: Jacobian,
    /// The shift and the room in doubles with which `factors` were tried, and whether that worked.
    tried: Option<([f64; 2], bool)>,
    factors: Factors,
    ordered: Vec<f64>,
}

/// What a step can have of a resolvent.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Access {
    #[default]
    None,
    /// At an evaluation for each of this many unknowns.
    ByProbing(usize),
    Ready,
}

impl Resolvent {
    /// Factors a stencil if that pays for flows of length `h`. All ranks get the same answer.
    pub fn prepare(&mut self, at: &mut Linearised, h: f64) -> Result<Access> {
        if at.system.list_stencil(at.elapsed, &mut self.listed) {
            let is_ready = self.factor_stencil(at, h);
            return Ok(match at.goal.ranks.any(!is_ready)? {
                true => Access::None,
                false => Access::Ready,
            });
        }
        let size = at.shape.host_len();
        let fits = size <= MOST_PROBED && DOUBLES_PER_ENTRY * (size * size) as f64 <= room(at);
        Ok(match fits && !at.goal.ranks.are_many() {
            true => Access::ByProbing(size),
            false => Access::None,
        })
    }

    pub fn probe(&mut self, at: &mut Linearised, h: f64) -> Result<Access> {
        (self.shape, self.tried) = (None, None);
        let entries = at.shape.host_len().pow(2);
        let _for_the_matrix = ExtraReserve::for_doubles(DOUBLES_PER_ENTRY as usize * entries);
        self.jacobian = Jacobian::probed(at)?;
        Ok(match self.factor(at, h) {
            true => Access::Ready,
            false => Access::None,
        })
    }

    fn factor_stencil(&mut self, at: &Linearised, h: f64) -> bool {
        let shape = at.shape;
        let size = (shape.points() * shape.layout.planes()) as f64;
        let (norm, entries, width) = survey(&self.listed, shape);
        let vectors = (VECTORS_PER_ROOT * (h * norm).sqrt()).min(h * norm);
        let per_vector = at.longest * (EVALUATION_COST + OVERLAP_COST * vectors);
        let rival = vectors * (per_vector + SMALL_PROBLEM_COST * vectors * vectors);
        let pays = |doubles: f64, work: f64| {
            let solve = SOLVE_COST * doubles * shape.layout.members as f64;
            doubles <= room(at) && work + SOLVES * solve < rival
        };
        let may_pay = vectors > SOLVES
            && DOUBLES_PER_ENTRY * entries <= room(at)
            && pays(size * width, 0.25 * size * width * width);
        if !may_pay {
            return false;
        }
        if self.listed != self.terms || self.shape != Some(shape) {
            self.terms.clone_from(&self.listed);
            (self.shape, self.tried) = (Some(shape), None);
            self.jacobian = Jacobian::default();
            let _for_the_matrix = ExtraReserve::for_doubles((DOUBLES_PER_ENTRY * entries) as usize);
            self.jacobian = Jacobian::of_stencil(&self.terms, shape);
        }
        pays(self.jacobian.band.doubles, self.jacobian.band.work) && self.factor(at, h)
    }

    /// Fast modes that only oscillate are refused: a rational function would damp them unseen.
    fn factor(&mut self, at: &Linearised, h: f64) -> bool {
        let (Jacobian { matrix, band, .. }, key) = (&self.jacobian, [shift(h), room(at)]);
        if self.tried.is_none_or(|tried| tried.0 != key) {
            let works = self.jacobian.is_damped
                && self.factors.make(matrix, band, key[0], key[1]).is_some();
            self.tried = Some((key, works));
        }
        self.tried == Some((key, true))
    }

    /// `v <- (I - shift(h) J)^-1 v`, which counts as an evaluation.
    pub fn apply(&mut self, at: &mut Linearised, v: &mut [f64]) {
        at.system.count_evaluation();
        let places = &self.jacobian.places;
        for member in 0..self.jacobian.copies {
            let v = &mut v[member * at.shape.member_len()..];
            self.ordered.clear();
            large::reserve(&mut self.ordered, places.len() + LANES);
            self.ordered.extend(places.iter().map(|&place| v[place]));
            self.ordered.extend([0.0; LANES]);
            self.factors.solve(&mut self.ordered);
            for (&place, &value) in places.iter().zip(&self.ordered) {
                v[place] = value;
            }
        }
    }
}

pub fn shift(h: f64) -> f64 {
    let exponent = libm::frexp(LARGEST_SHIFT * h).1 - 1;
    libm::scalbn(1.0, exponent - exponent.rem_euclid(RUNG))
}

/// Doubles that the factors may take.
fn room(at: &Linearised) -> f64 {
    FACTOR_BYTES.min(MEMORY_SHARE * at.goal.max_memory) / size_of::<f64>() as f64
}

/// Without making the matrix: its rough norm, a high guess at its number of entries, and a low one
/// at the width of its band.
fn survey(terms: &[StencilTerm], shape: Shape) -> (f64, f64, f64) {
    let (mut norm, mut taps, mut reach) = (0.0, 0.0, 0.0f64);
    for term in terms {
        let (mut size, mut count) = (term.weight.l1_norm(), 1.0);
        for (&(power, derivative), modes) in term.factors.iter().zip(shape.extents) {
            let degree = f64::from(power) + f64::from(derivative);
            size *= (2.0 * modes as f64).powf(0.5 * degree);
            (count, reach) = (count * (degree + 1.0), reach.max(degree));
        }
        (norm, taps) = (norm + size, taps + count);
    }
    let longest = shape.extents.into_iter().max().unwrap_or(1);
    (
        norm / shape.layout.fields as f64,
        taps * (shape.points() * shape.layout.parts()) as f64,
        0.5 * reach * (shape.points() / longest) as f64,
    )
}
