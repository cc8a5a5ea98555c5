//! Where a nonlinear term or a lattice puts the next harmonic of a spectrum that has gaps.
//!
//! A guard band warns of a tail, which must cross it. A harmonic can land beyond an empty guard band,
//! and come back as an alias.

/// A gap holds less than this share of the energy of the peaks on both sides.
const GAP_DEPTH: f64 = 0.2;

/// The lowest and the highest wavenumber that the band must reach: the outermost peaks, and one more
/// of the widest gap. Peaks count only with more than the energy `least` beyond the gap.
pub fn next_harmonics(
    len: usize,
    wavenumber: impl Fn(usize) -> f64,
    energy: impl Fn(usize) -> f64,
    least: f64,
) -> Option<[f64; 2]> {
    let higher = |best: (usize, f64), index| {
        if energy(index) > best.1 {
            (index, energy(index))
        } else {
            best
        }
    };
    let strongest = (len > 0).then(|| (0..len).fold((0, 0.0), higher).0)?;
    let (mut ends, mut widest) = ([wavenumber(strongest); 2], 0.0_f64);
    for (side, end) in ends.iter_mut().enumerate() {
        // From one end of the band to the strongest peak, so that there is always a higher one ahead.
        let index = |depth: usize| [depth, len - 1 - depth][side];
        let (last, at) = ([strongest, len - 1 - strongest][side], |depth| {
            energy(index(depth))
        });
        let (mut depth, mut highest, mut outside, mut is_first) = (0, 0.0_f64, 0.0, true);
        let mut peak = 0;
        while depth < last {
            let is_gap = at(depth) < GAP_DEPTH * highest;
            if is_gap && outside > least {
                while depth < last && (at(depth) < GAP_DEPTH * highest || at(depth + 1) > at(depth))
                {
                    depth += 1;
                }
                if std::mem::take(&mut is_first) {
                    *end = wavenumber(index(peak));
                }
                widest = widest.max((wavenumber(index(depth)) - wavenumber(index(peak))).abs());
                (peak, highest) = (depth, highest.max(at(depth)));
            } else if !is_gap && (depth == 0 || at(depth) > at(depth - 1)) {
                (peak, highest) = (depth, highest.max(at(depth)));
            }
            outside += at(depth);
            depth += 1;
        }
    }
    (widest > 0.0).then_some([ends[0] - widest, ends[1] + widest])
}

/// Whether these energies of Hermite modes have a gap, and more than `least` beyond it.
pub fn modes_have_gap(energies: &[f64], least: f64) -> bool {
    // In fours, since symmetry can leave modes empty. A mode holds waves in both directions.
    let groups = energies.len().div_ceil(4);
    let energy = |index: usize| {
        let group = index
            .checked_sub(groups)
            .unwrap_or_else(|| groups - 1 - index);
        energies[4 * group..].iter().take(4).sum()
    };
    next_harmonics(2 * groups, |index| index as f64, energy, least).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(peaks: &[(f64, f64)]) -> Option<[f64; 2]> {
        let wavenumbers = Vec::from_iter((-40..40).map(f64::from));
        let bump = |k: f64, &(place, height): &(f64, f64)| height * (-(k - place).powi(2)).exp();
        let energy = |index: usize| {
            peaks
                .iter()
                .map(|peak| bump(wavenumbers[index], peak))
                .sum()
        };
        next_harmonics(wavenumbers.len(), |index| wavenumbers[index], energy, 1e-10)
    }

    #[test]
    fn two_peaks_have_harmonics_as_far_beyond_as_they_are_apart() {
        assert_eq!(of(&[(-10.0, 1.0), (15.0, 1e-4)]), Some([-35.0, 40.0]));
        assert_eq!(
            of(&[(-8.0, 1.0), (8.0, 1.0), (24.0, 1e-6)]),
            Some([-24.0, 40.0])
        );
    }

    #[test]
    fn one_peak_has_none_and_noise_is_no_peak() {
        assert_eq!(of(&[(3.0, 1.0), (4.0, 1.0), (30.0, 1e-12)]), None);
    }
}
