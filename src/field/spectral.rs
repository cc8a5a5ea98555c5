//! Derivatives in the wavenumber picture.

use crate::linalg::{Pool, vectorized};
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
        let total = orders.iter().map(|&order| u32::from(order)).sum();
        let weight = self.weight * Complex64::I.powu(total);
        let row_len = match total {
            0 => to.0.len(),
            _ => shape.row_len(),
        };
        let mut index = [0; MAX_DIMENSION];
        for (index, extent) in index.iter_mut().zip(shape.extents).skip(1) {
            (*index, first) = (first % extent, first / extent);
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
            let entries = re.iter().zip(im).zip(to_re.iter_mut().zip(to_im));
            let put = |((&re, &im), (to_re, to_im)): ((_, _), (&mut f64, &mut f64)),
                       factor: f64| {
                let product = Complex64::new(re, im) * common * factor;
                *to_re = product.re + if adds { *to_re } else { 0.0 };
                *to_im = product.im + if adds { *to_im } else { 0.0 };
            };
            let along = self.wavenumbers[0].iter();
            match orders[0] {
                0 => entries.for_each(|entry| put(entry, 1.0)),
                1 => entries.zip(along).for_each(|(entry, &k)| put(entry, k)),
                2 => entries.zip(along).for_each(|(entry, k)| put(entry, k * k)),
                n => (entries.zip(along)).for_each(|(entry, k)| put(entry, k.powi(n.into()))),
            }
        }
    }
}
