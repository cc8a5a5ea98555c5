//! Multiplication and differentiation as bands on the coefficients.
//!
//! With `s(j) = sqrt(j / 2)`, `(X c)[j] = s(j + 1) c[j + 1] + s(j) c[j - 1]`, and `D` is the same
//! with a minus before the second term.

/// The `power + derivative + 1` bands of `X^power D^derivative`, each `rows` long, one after
/// another. Band `b` lies on the diagonal `2 b - power - derivative`.
///
/// The factors are multiplied before they are cut, so the last rows are exact too.
pub fn write_monomial(power: u8, derivative: u8, rows: usize, out: &mut [f64]) {
    let degree = usize::from(power) + usize::from(derivative);
    if degree == 0 {
        return out[..rows].fill(1.0);
    }
    // Entry `j + 1` is row `j`, which leaves a zero row above the first.
    let len = rows + degree + 1;
    let mut storage = vec![0.0; (2 * degree + 7) * len];
    let (roots, rest) = storage.split_at_mut(len);
    let (mut old, mut new) = rest.split_at_mut((degree + 3) * len);
    for (j, root) in roots.iter_mut().enumerate() {
        *root = (0.5 * j as f64).sqrt();
    }
    // Band `b` is stored as number `b + 1`, between bands of zeros.
    old[len + 1..2 * len].fill(1.0);
    for done in 0..degree {
        let differentiates = done < usize::from(derivative);
        let sign = if differentiates { -1.0 } else { 1.0 };
        for band in 1..done + 3 {
            let above = &old[(band - 1) * len + 2..band * len];
            let below = &old[band * len..][..len - 2];
            let row = &mut new[band * len + 1..][..len - 2];
            for j in 0..len - 2 {
                row[j] = roots[j + 1] * above[j] + sign * roots[j] * below[j];
            }
        }
        std::mem::swap(&mut old, &mut new);
    }
    for (band, row) in out.chunks_exact_mut(rows).take(degree + 1).enumerate() {
        row.copy_from_slice(&old[(band + 1) * len + 1..][..rows]);
    }
}

/// `X^power D^derivative` as pairs `(d, b)`: `out[j] += b[j] * in[j + d]`.
pub fn monomial_bands(power: u8, derivative: u8, rows: usize) -> Vec<(isize, Vec<f64>)> {
    let degree = isize::from(power) + isize::from(derivative);
    let mut bands = vec![0.0; (degree as usize + 1) * rows];
    write_monomial(power, derivative, rows, &mut bands);
    let diagonals = (-degree..=degree).step_by(2);
    diagonals
        .zip(bands.chunks_exact(rows).map(<[f64]>::to_vec))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oscillator_is_diagonal_down_to_its_last_row() {
        let (potential, kinetic) = (monomial_bands(2, 0, 10), monomial_bands(0, 2, 10));
        for ((diagonal, x2), (_, d2)) in potential.iter().zip(&kinetic) {
            for j in 0..10 {
                let exact = if *diagonal == 0 { j as f64 + 0.5 } else { 0.0 };
                assert!((0.5 * (x2[j] - d2[j]) - exact).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn the_derivative_acts_before_the_power() {
        // x psi_0' = -x^2 psi_0 = -psi_0 / 2 - psi_2 / sqrt(2)
        let bands = monomial_bands(1, 1, 3);
        assert!((bands[1].1[0] + 0.5).abs() < 1e-15);
        assert!((bands[0].1[2] + 0.5f64.sqrt()).abs() < 1e-15);
    }
}
