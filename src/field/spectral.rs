//! Derivatives in the wavenumber picture.

use crate::linalg::{LANES, Pool, vectorized};
use crate::space::{MAX_DIMENSION, MultiIndex, Shape};
use num_complex::Complex64;

/// `weight` times the product of `(i k)^order` over the axes.
#[derive(Clone, Copy)]
pub struct Multiplier<'a> {
    /// That of one complex field.
    pub shape: Shape,
    pub wavenumbers: &'a [Vec<f64>],
    pub orders: MultiIndex,
    pub weight: Complex64,
}

impl Multiplier<'_> {
    /// Stores, or with `adds` adds, the product with the field `from`.
    pub fn apply(&self, from: &[f64], adds: bool, to: &mut [f64], pool: &Pool) {
        let (plane, row_len) = (self.shape.plane_len(), self.shape.row_len());
        let from = from[..2 * plane].split_at(plane);
        let (real, imaginary) = to[..2 * plane].split_at_mut(plane);
        let threads = pool.threads_for(2 * plane);
        if threads == 1 {
            return vectorized(
                #[inline(always)]
                || self.apply_rows(0, from, adds, (real, imaginary)),
            );
        }
        let piece = Pool::piece_len(threads, plane, row_len);
        let pieces = real.chunks_mut(piece).zip(imaginary.chunks_mut(piece));
        pool.share(&mut vec![(); threads], pieces.enumerate(), |(), (n, to)| {
            let from = (&from.0[n * piece..], &from.1[n * piece..]);
            vectorized(
                #[inline(always)]
                || self.apply_rows(n * piece / row_len, from, adds, to),
            );
        });
    }

    #[inline(always)]
    fn apply_rows(
        &self,
        mut first: usize,
        from: (&[f64], &[f64]),
        adds: bool,
        to: (&mut [f64], &mut [f64]),
    ) {
        let (shape, orders) = (&self.shape, self.orders);
        let total: u32 = orders.iter().map(|&order| u32::from(order)).sum();
        let turned = Complex64::new(-self.weight.im, self.weight.re);
        let weight = [self.weight, turned, -self.weight, -turned][total as usize % 4];
        let row_len = match total {
            0 => to.0.len(),
            _ => shape.row_len(),
        };
        let mut index = [0; MAX_DIMENSION];
        for (index, extent) in index.iter_mut().zip(shape.extents).skip(1) {
            if first > 0 {
                (*index, first) = (first % extent, first / extent);
            }
        }
        let from = from.0.chunks(row_len).zip(from.1.chunks(row_len));
        let to = to.0.chunks_mut(row_len).zip(to.1.chunks_mut(row_len));
        for ((re, im), (to_re, to_im)) in from.zip(to) {
            let (mut common, mut carries) = (weight, true);
            for axis in 1..shape.dimension {
                common *= self.wavenumbers[axis][index[axis]].powi(orders[axis].into());
                index[axis] += usize::from(carries);
                carries = index[axis] == shape.extents[axis];
                index[axis] *= usize::from(!carries);
            }
            let (from, to) = (
                [re, im].map(|part| part.as_chunks::<LANES>().0),
                [to_re, to_im].map(|part| part.as_chunks_mut::<LANES>().0),
            );
            let ([re, im], [to_re, to_im]) = (from, to);
            let entries = re.iter().zip(im).zip(to_re.iter_mut().zip(to_im));
            let (whole, rest) = self.wavenumbers[0].as_chunks::<LANES>();
            for (group, ((&re, &im), (to_re, to_im))) in entries.enumerate() {
                let mut factors = [1.0; LANES];
                if orders[0] > 0 {
                    let along = match whole.get(group) {
                        Some(&along) => along,
                        None => std::array::from_fn(|lane| *rest.get(lane).unwrap_or(&0.0)),
                    };
                    for _ in 0..orders[0] {
                        (0..LANES).for_each(|lane| factors[lane] *= along[lane]);
                    }
                }
                let mut sums = if adds {
                    [*to_re, *to_im]
                } else {
                    [[0.0; LANES]; 2]
                };
                for lane in 0..LANES {
                    sums[0][lane] += (re[lane] * common.re - im[lane] * common.im) * factors[lane];
                    sums[1][lane] += (re[lane] * common.im + im[lane] * common.re) * factors[lane];
                }
                [*to_re, *to_im] = sums;
            }
        }
    }
}
