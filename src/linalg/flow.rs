//! Exact flows at each point: multiplying by the exponential of a rate, or of a 2 by 2 matrix.

use super::simd::with_best_simd;
use super::{LANES, Pool, Wide, vectorized};
use pulp::Simd;
use std::ops::{Add, Mul, Sub};

/// One SIMD register of complex numbers.
#[derive(Clone, Copy)]
pub struct WideComplex<S: Simd> {
    pub re: Wide<S>,
    pub im: Wide<S>,
}

impl<S: Simd> WideComplex<S> {
    /// Register number `index` of a field whose imaginary parts lie `plane` registers further on.
    #[inline(always)]
    pub fn load(simd: S, field: &[S::f64s], plane: usize, index: usize) -> Self {
        let wide = |lanes| Wide { simd, lanes };
        WideComplex {
            re: wide(field[index]),
            im: wide(field[plane + index]),
        }
    }

    #[inline(always)]
    pub fn store(self, field: &mut [S::f64s], plane: usize, index: usize) {
        (field[index], field[plane + index]) = (self.re.lanes, self.im.lanes);
    }

    #[inline(always)]
    pub fn real(re: Wide<S>) -> Self {
        let im = re.splat(0.0);
        WideComplex { re, im }
    }

    #[inline(always)]
    pub fn scaled(self, factor: Wide<S>) -> Self {
        let (re, im) = (self.re * factor, self.im * factor);
        WideComplex { re, im }
    }

    /// `self + factor * other`.
    #[inline(always)]
    pub fn plus(self, factor: f64, other: Self) -> Self {
        let factor = self.re.splat(factor);
        WideComplex {
            re: other.re.mul_add(factor, self.re),
            im: other.im.mul_add(factor, self.im),
        }
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        let re = (-self.im).mul_add(factor.im, addend.re);
        let im = self.im.mul_add(factor.re, addend.im);
        WideComplex {
            re: self.re.mul_add(factor.re, re),
            im: self.re.mul_add(factor.im, im),
        }
    }

    #[inline(always)]
    pub fn times(self, factor: num_complex::Complex64) -> Self {
        let (re, im) = (self.re.splat(factor.re), self.re.splat(factor.im));
        self * WideComplex { re, im }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Wide<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let (re, im) = (self.re, -self.im);
        WideComplex { re, im }.scaled(re.splat(1.0) / self.norm_sqr())
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let (im, re) = self.im.sin_cos();
        WideComplex { re, im }.scaled(self.re.exp())
    }

    /// `self` in the lanes of `mask`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn when(self, mask: S::m64s, otherwise: Self) -> Self {
        WideComplex {
            re: self.re.when(mask, otherwise.re),
            im: self.im.when(mask, otherwise.im),
        }
    }
}

impl<S: Simd> Add for WideComplex<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (re, im) = (self.re + other.re, self.im + other.im);
        WideComplex { re, im }
    }
}

impl<S: Simd> Sub for WideComplex<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        let (re, im) = (self.re - other.re, self.im - other.im);
        WideComplex { re, im }
    }
}

impl<S: Simd> Mul for WideComplex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        WideComplex {
            re: self.re.mul_add(other.re, -(self.im * other.im)),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}

/// The rate at each point of a plane: `growth + i (turn + more_turn)`. An empty part is zero.
#[derive(Clone, Copy, Default)]
pub struct Rate<'a> {
    pub growth: &'a [f64],
    pub turn: &'a [f64],
    pub more_turn: &'a [f64],
}

/// Multiplies a field of one plane or two by `exp(time * rate)`.
pub fn flow(rate: Rate<'_>, time: f64, field: &mut [f64], is_complex: bool, pool: &Pool) {
    let threads = pool.threads_for(field.len());
    let (real, imaginary) = field.split_at_mut(field.len() >> u8::from(is_complex));
    if threads == 1 {
        return with_best_simd!(|simd| flow_piece(simd, rate, 0, time, real, imaginary));
    }
    let piece = Pool::piece_len(threads, real.len(), LANES);
    let mut imaginary = imaginary.chunks_mut(piece);
    let pieces = real.chunks_mut(piece).enumerate();
    let pieces = pieces.map(move |(index, real)| (index, real, imaginary.next()));
    pool.share(&mut vec![(); threads], pieces, |(), (index, re, im)| {
        let im = im.unwrap_or_default();
        with_best_simd!(|simd| flow_piece(simd, rate, index * piece, time, re, im));
    });
}

/// `rate * time`, but zero in the far tail of a rate, where its powers would be subnormal.
#[inline(always)]
fn exponent<S: Simd>(rate: Wide<S>, time: f64) -> Wide<S> {
    const NEGLIGIBLE: f64 = 1e-40;
    let is_tail = rate.abs().below(rate.splat(NEGLIGIBLE / time.abs()));
    rate.splat(0.0).when(is_tail, rate) * time
}

fn flow_piece<S: Simd>(
    simd: S,
    rate: Rate<'_>,
    offset: usize,
    time: f64,
    real: &mut [f64],
    imaginary: &mut [f64],
) {
    let len = real.len();
    let part = |part| -> &[S::f64s] {
        S::as_simd_f64s(<[f64]>::get(part, offset..offset + len).unwrap_or_default()).0
    };
    let (growth, turn, more_turn) = (part(rate.growth), part(rate.turn), part(rate.more_turn));
    let (real, imaginary) = (
        S::as_mut_simd_f64s(real).0,
        S::as_mut_simd_f64s(imaginary).0,
    );
    simd.vectorize(
        #[inline(always)]
        move || {
            let wide = |lanes| Wide { simd, lanes };
            let (turn, more_turn) = match turn.is_empty() {
                true => (more_turn, turn),
                false => (turn, more_turn),
            };
            for (index, &growth) in growth.iter().enumerate() {
                let gain = exponent(wide(growth), time).exp();
                real[index] = (wide(real[index]) * gain).lanes;
                if let Some(im) = imaginary.get_mut(index) {
                    *im = (wide(*im) * gain).lanes;
                }
            }
            for (index, ((re, im), &turn)) in real.iter_mut().zip(imaginary).zip(turn).enumerate() {
                let mut rate = wide(turn);
                if let Some(&more) = more_turn.get(index) {
                    rate = rate + wide(more);
                }
                let (sine, cosine) = exponent(rate, time).sin_cos();
                let (a, b) = (wide(*re), wide(*im));
                *re = a.mul_add(cosine, -(b * sine)).lanes;
                *im = a.mul_add(sine, b * cosine).lanes;
            }
        },
    );
}

/// Multiplies a field of one plane or two by complex `factors`.
pub fn multiply(factors: &[f64], field: &mut [f64]) {
    let (cosines, sines) = factors.split_at(factors.len() / 2);
    let (real, imaginary) = field.split_at_mut(cosines.len());
    vectorized(
        #[inline(always)]
        || {
            if imaginary.is_empty() {
                return (real.iter_mut().zip(cosines)).for_each(|(re, factor)| *re *= factor);
            }
            for ((re, im), (c, s)) in real
                .iter_mut()
                .zip(imaginary)
                .zip(cosines.iter().zip(sines))
            {
                (*re, *im) = (*re * c - *im * s, *re * s + *im * c);
            }
        },
    );
}

/// Stores the product of two complex fields.
pub fn multiply_into(factors: &[f64], field: &[f64], out: &mut [f64]) {
    let plane = factors.len() / 2;
    let ((cosines, sines), (real, imaginary)) = (factors.split_at(plane), field.split_at(plane));
    let (out_real, out_imaginary) = out.split_at_mut(plane);
    vectorized(
        #[inline(always)]
        || {
            let pairs = cosines.iter().zip(sines).zip(real.iter().zip(imaginary));
            for (((c, s), (a, b)), (re, im)) in pairs.zip(out_real.iter_mut().zip(out_imaginary)) {
                (*re, *im) = (a * c - b * s, a * s + b * c);
            }
        },
    );
}

/// A matrix `mean + [[gap, upper], [lower, -gap]]` at each point, each a complex field. Its
/// eigenvalues are `mean +- root`, and no root is zero.
#[derive(Clone, Copy)]
pub struct PairRate<'a> {
    pub mean: &'a [f64],
    pub gap: &'a [f64],
    pub upper: &'a [f64],
    pub lower: &'a [f64],
    pub root: &'a [f64],
}

/// Multiplies two fields, both complex or both real, by the exponential of `time * rate`.
pub fn flow_pair(rate: PairRate<'_>, time: f64, first: &mut [f64], second: &mut [f64]) {
    with_best_simd!(|simd| flow_pair_with(simd, rate, time, first, second));
}

fn flow_pair_with<S: Simd>(
    simd: S,
    rate: PairRate<'_>,
    time: f64,
    first: &mut [f64],
    second: &mut [f64],
) {
    let [mean, gap, upper, lower, root] =
        [rate.mean, rate.gap, rate.upper, rate.lower, rate.root].map(|x| S::as_simd_f64s(x).0);
    let (first, second) = (S::as_mut_simd_f64s(first).0, S::as_mut_simd_f64s(second).0);
    let (plane, is_complex) = (mean.len() / 2, first.len() == mean.len());
    simd.vectorize(
        #[inline(always)]
        move || {
            // Moving these makes it a closure that is called once, and only that kind is inlined.
            let (first, second) = (first, second);
            for index in 0..plane {
                macro_rules! entry {
                    ($field:expr) => {
                        WideComplex::load(simd, $field, plane, index)
                    };
                }
                let (root, times) = (entry!(root), entry!(root).re.splat(time));
                let (sine, cosine) = (root.im * times).sin_cos();
                let (mut sinh, mut cosh) = (times.splat(0.0), times.splat(1.0));
                if times.any(sinh.below(root.re.abs())) {
                    (sinh, cosh) = ((root.re * times).sinh(), (root.re * times).cosh());
                }
                let common = entry!(mean).scaled(times).exp();
                let (re, im) = (cosh * cosine, sinh * sine);
                let even = common * WideComplex { re, im };
                let (re, im) = (sinh * cosine, cosh * sine);
                let odd = common * (WideComplex { re, im } * root.recip());
                let (a, b) = match is_complex {
                    true => (entry!(first), entry!(second)),
                    false => (
                        WideComplex::real(times.with(first[index])),
                        WideComplex::real(times.with(second[index])),
                    ),
                };
                let (a, b) = (
                    even * a + odd * (entry!(gap) * a + entry!(upper) * b),
                    even * b + odd * (entry!(lower) * a - entry!(gap) * b),
                );
                if is_complex {
                    a.store(first, plane, index);
                    b.store(second, plane, index);
                } else {
                    (first[index], second[index]) = (a.re.lanes, b.re.lanes);
                }
            }
        },
    );
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use crate::linalg::Vector;
    use crate::linalg::subnormals::were_met;

    #[test]
    fn the_tail_of_a_rate_brings_no_subnormals() {
        let (mut tail, mut field) = (Vector::zeros(256), Vector::zeros(512));
        (tail.iter_mut().zip(0..)).for_each(|(rate, j)| *rate = 0.1_f64.powi(j));
        field.fill(1.0);
        let rate = Rate {
            growth: &tail,
            turn: &tail,
            more_turn: &[],
        };
        were_met();
        flow(rate, 1.0, &mut field, true, &Pool::default());
        assert!(!were_met());
        assert_eq!((field[255], field[511]), (1.0, 1.0));
    }
}
