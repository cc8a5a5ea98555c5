//! Terms `weight (x - center)^p d^q field` in a frame, as weights of monomials in X and D.
//!
//! There `x - center = X / scale` and `d/dx = scale (D + i kappa + i beta X)`, with
//! `kappa = wavenumber / scale` and `beta = chirp / scale^2`.

use super::pose::{Generator, Pose};
use super::stencil::{Monomial, Stencil};
use crate::equation::Term;
use crate::error::{Result, fail};
use crate::field::{Layout, MAX_DIMENSION, Shape};
use crate::linalg::{Pool, Vector};
use crate::stepper::{AxisTerm, StencilTerm};
use num_complex::Complex64;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// An expansion with more taps than this would take minutes per step; no real equation nears it.
const MOST_TAPS: usize = 1 << 21;

/// `coefficient (i kappa)^kappa (i beta)^beta X^power D^derivative` on one axis.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Powers {
    power: u8,
    derivative: u8,
    kappa: u8,
    beta: u8,
}

/// One product of such factors within a term.
#[derive(Clone)]
struct Share {
    monomial: usize,
    /// Includes the sign that the powers of `i` bring.
    coefficient: f64,
    /// Whether one factor `i` is left.
    rotated: bool,
    /// In `Linear::gauge_factors`.
    gauge: Range<usize>,
}

struct Expanded {
    scale_powers: [i32; MAX_DIMENSION],
    shares: Range<usize>,
}

#[derive(Default)]
pub struct Linear {
    monomials: Vec<(Monomial, [bool; 2])>,
    numbers: FxHashMap<Monomial, usize>,
    terms: Vec<Expanded>,
    shares: Vec<Share>,
    /// `2 axis` stands for a factor kappa, `2 axis + 1` for a factor beta.
    gauge_factors: Vec<u8>,
    /// A generator's index, the weight that it adds to, and its coefficient.
    motion: Vec<(usize, usize, f64)>,
    weights: Vec<f64>,
    stencil: Stencil,
}

impl Linear {
    /// Maps `unknowns` fields and the auxiliary ones to `output`, adding the `generators`' drift.
    pub fn new(
        terms: &[Term],
        generators: impl Iterator<Item = Generator>,
        unknowns: usize,
        output: Layout,
        dimension: usize,
    ) -> Result<Self> {
        let mut linear = Linear::default();
        let mut taps = 0;
        for term in terms {
            linear.expand(term, output.complex, &mut taps)?;
        }
        for generator in generators {
            let part = usize::from(generator.is_imaginary());
            for (monomial, coefficient) in (0..unknowns).flat_map(|u| generator.monomials(u, u)) {
                let number = linear.number(monomial, [part == 0, part == 1]);
                let entry = (generator.index(), 2 * number + part, coefficient);
                linear.motion.push(entry);
            }
        }
        linear.weights = vec![0.0; 2 * linear.monomials.len()];
        linear.stencil = Stencil::new(&linear.monomials, unknowns, output, dimension);
        Ok(linear)
    }

    fn number(&mut self, monomial: Monomial, parts: [bool; 2]) -> usize {
        let number = *self.numbers.entry(monomial).or_insert(self.monomials.len());
        match self.monomials.get_mut(number) {
            Some((_, present)) => *present = [present[0] | parts[0], present[1] | parts[1]],
            None => self.monomials.push((monomial, parts)),
        }
        number
    }

    fn expand(&mut self, term: &Term, complex: bool, taps: &mut usize) -> Result<()> {
        let gauged = |axis: usize| complex && term.derivative[axis] > 0;
        let sums: [_; MAX_DIMENSION] = std::array::from_fn(|axis| match gauged(axis) {
            true => gauged_derivative(term.derivative[axis]),
            false => Vec::new(),
        });
        let first = self.shares.len();
        let count = (sums.iter()).fold(1usize, |count, sum| count.saturating_mul(sum.len().max(1)));
        for mut choice in 0..count {
            let mut monomial = Monomial::identity(term.target, term.field);
            let (mut coefficient, mut width) = (1.0, 1usize);
            let start = self.gauge_factors.len();
            for (axis, sum) in sums.iter().enumerate() {
                monomial.factors[axis] = (term.power[axis], term.derivative[axis]);
                if gauged(axis) {
                    let (powers, factor) = sum[choice % sum.len()];
                    choice /= sum.len();
                    coefficient *= factor;
                    monomial.factors[axis] = (term.power[axis] + powers.power, powers.derivative);
                    for (which, times) in [(0, powers.kappa), (1, powers.beta)] {
                        let factor = 2 * axis as u8 + which;
                        let repeated = std::iter::repeat_n(factor, times.into());
                        self.gauge_factors.extend(repeated);
                    }
                }
                width *= usize::from(monomial.degree(axis)) + 1;
            }
            *taps += width;
            if *taps > MOST_TAPS {
                fail!(
                    Text,
                    "the equation's derivatives and powers expand into too many terms"
                );
            }
            let gauge = start..self.gauge_factors.len();
            let rotated = gauge.len() % 2 == 1;
            let mut parts = [term.has_real, term.has_imaginary];
            parts.rotate_left(usize::from(rotated));
            let share = Share {
                monomial: self.number(monomial, parts),
                coefficient: if gauge.len() % 4 < 2 {
                    coefficient
                } else {
                    -coefficient
                },
                rotated,
                gauge,
            };
            self.shares.push(share);
        }
        let excess = |k: usize| i32::from(term.derivative[k]) - i32::from(term.power[k]);
        self.terms.push(Expanded {
            scale_powers: std::array::from_fn(excess),
            shares: first..self.shares.len(),
        });
        Ok(())
    }

    /// Sets the weights for `apply` from those of the terms.
    pub fn place(&mut self, pose: &Pose, term_weights: impl Iterator<Item = Complex64>) {
        let mut scales = [[1.0; 2]; MAX_DIMENSION];
        let mut gauge = [0.0; 2 * MAX_DIMENSION];
        for (k, axis) in pose.basis.iter().enumerate() {
            let width = axis.frame.scale.recip();
            scales[k] = [axis.frame.scale, width];
            gauge[2 * k] = axis.frame.wavenumber * width;
            gauge[2 * k + 1] = axis.frame.chirp * width * width;
        }
        self.weights.fill(0.0);
        for (term, mut weight) in self.terms.iter().zip(term_weights) {
            for (&power, scale) in term.scale_powers.iter().zip(&scales[..pose.basis.len()]) {
                for _ in 0..power.abs() {
                    weight *= scale[usize::from(power < 0)];
                }
            }
            let turned = [weight, Complex64::new(-weight.im, weight.re)];
            for share in &self.shares[term.shares.clone()] {
                let factors = self.gauge_factors[share.gauge.clone()].iter();
                let factor = factors.fold(share.coefficient, |a, &k| a * gauge[usize::from(k)]);
                let value = turned[usize::from(share.rotated)] * factor;
                self.weights[2 * share.monomial] += value.re;
                self.weights[2 * share.monomial + 1] += value.im;
            }
        }
        for &(generator, weight, coefficient) in &self.motion {
            self.weights[weight] += coefficient * pose.drift[generator];
        }
    }

    pub fn apply(
        &mut self,
        sources: [(&Vector, &Shape); 2],
        shape: &Shape,
        out: &mut [f64],
        pool: &Pool,
    ) {
        self.stencil.apply(&self.weights, sources, shape, out, pool);
    }

    /// The monomials that act on the first `fields` fields, with their weights as last placed.
    fn placed(&self, fields: usize) -> impl Iterator<Item = (&Monomial, Complex64)> {
        let weights = self
            .weights
            .chunks_exact(2)
            .map(|w| Complex64::new(w[0], w[1]));
        let all = self.monomials.iter().map(|entry| &entry.0).zip(weights);
        all.filter(move |(monomial, _)| monomial.source < fields)
    }

    /// A rough bound on the spectral radius, from `|X|, |D| <= radius` on each axis.
    pub fn radius_bound(&self, pose: &Pose, unknowns: usize) -> f64 {
        let mut radii = [1.0; MAX_DIMENSION];
        for (radius, axis) in radii.iter_mut().zip(pose.basis.iter()) {
            // The outermost node lies this far inside the turning point.
            *radius = axis.radius() - 1.5 / axis.radius().cbrt().max(1.5);
        }
        let size = |(monomial, weight): (&Monomial, Complex64)| {
            let axes = radii[..pose.basis.len()].iter().enumerate();
            axes.fold(weight.l1_norm(), |size, (k, radius)| {
                (0..monomial.degree(k)).fold(size, |size, _| size * radius)
            })
        };
        self.placed(unknowns).map(size).sum::<f64>() / unknowns as f64
    }

    /// The nonzero terms that act on the unknowns.
    pub fn terms_on(&self, unknowns: usize) -> impl Iterator<Item = StencilTerm> {
        let present = self.placed(unknowns).filter(|m| m.1 != Complex64::ZERO);
        present.map(|(monomial, weight)| StencilTerm {
            target: monomial.target,
            source: monomial.source,
            factors: monomial.factors,
            weight,
        })
    }

    /// Lists the part on the unknowns if each term acts on one field along one axis.
    pub fn separate(&self, unknowns: usize, terms: &mut Vec<AxisTerm>) -> bool {
        terms.clear();
        for (monomial, weight) in self.placed(unknowns).filter(|m| m.1 != Complex64::ZERO) {
            let mut axes = (0..MAX_DIMENSION).filter(|&axis| monomial.degree(axis) > 0);
            let axis = axes.next().unwrap_or(0);
            if axes.next().is_some() || monomial.source != monomial.target {
                return false;
            }
            terms.push(AxisTerm {
                field: monomial.target,
                axis,
                power: monomial.factors[axis].0,
                derivative: monomial.factors[axis].1,
                weight,
            });
        }
        true
    }
}

/// `(D + i kappa + i beta X)^order`, with every X moved to the left of every D.
fn gauged_derivative(order: u8) -> Vec<(Powers, f64)> {
    let mut sum = vec![(Powers::default(), 1.0)];
    for _ in 0..order {
        let mut next = Vec::with_capacity(4 * sum.len());
        for &(powers, coefficient) in &sum {
            let mut grown = [powers; 4];
            grown[0].derivative += 1;
            grown[1].kappa += 1;
            grown[2].beta += 1;
            grown[2].power += 1;
            next.extend(grown[..3].iter().map(|&powers| (powers, coefficient)));
            if powers.power > 0 {
                // D X^p = X^p D + p X^(p - 1)
                grown[3].power -= 1;
                next.push((grown[3], coefficient * f64::from(powers.power)));
            }
        }
        next.sort_by_key(|entry| entry.0);
        next.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += later.1;
            }
            same
        });
        sum = next;
    }
    sum
}
