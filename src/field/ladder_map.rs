//! What the flow of a quadratic equation does to coefficients, in a frame that follows it.
//!
//! Coefficients `c_n` stand for the polynomial `f(w) = sum of c_n w^n / sqrt(n!)`. The flow takes it to
//! `exp(log_factor) g(mixing w)`, where `g = exp(shift d + d pairing d / 2) f` and `d` is the gradient.
//! So the total degree never grows.

use super::MAX_DIMENSION;
use super::tilt::{Column, Square};
use crate::linalg::dense::{Small, inner, magnitude};
use num_complex::Complex64;

/// Jacobi's method converges quadratically, so these are never used up.
const MOST_SWEEPS: usize = 30;

/// Errors are taken to lie within about the inverse root of this many widths of the frame.
const FALLOFF: f64 = 1e-5;

/// Pairs of axes.
const MOST_TURNS: usize = MAX_DIMENSION * (MAX_DIMENSION - 1) / 2;

#[derive(Clone, Copy, Debug)]
pub struct LadderMap {
    pub mixing: Square,
    pub pairing: Square,
    pub shift: Column,
    pub log_factor: Complex64,
}

/// The unitary matrix `[[cosine, sine], [-conj(sine), cosine]]` on two axes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Turn {
    pub axes: (usize, usize),
    pub cosine: f64,
    pub sine: Complex64,
}

/// A product of turns, from left to right.
#[derive(Clone, Copy, Default)]
pub(super) struct Turns {
    list: [Turn; MOST_TURNS],
    count: usize,
}

/// The same map as turns, then a map with a diagonal `mixing`, then turns. None of these cancels
/// digits, but for the part of `pairing` off its diagonal.
pub struct Factored {
    pub(super) first: Turns,
    pub(super) middle: LadderMap,
    pub(super) last: Turns,
}

impl LadderMap {
    pub fn identity(dimension: usize) -> Self {
        LadderMap {
            mixing: Square::identity(dimension),
            pairing: Square::zero(dimension),
            shift: Column::default(),
            log_factor: Complex64::ZERO,
        }
    }

    pub fn then(&self, later: &LadderMap) -> Self {
        let shift = self.mixing.apply(&later.shift);
        LadderMap {
            mixing: &self.mixing * &later.mixing,
            pairing: &self.pairing + &later.pairing.pulled_back(&self.mixing.transposed()),
            shift: std::array::from_fn(|axis| self.shift[axis] + shift[axis]),
            log_factor: self.log_factor + later.log_factor,
        }
    }

    /// The logarithm of the most that a shifted copy of the frame's Gaussian gains on that Gaussian.
    /// It is infinite if ever farther copies gain ever more.
    pub fn log_gain_of_tails(&self) -> f64 {
        let (order, kept) = (self.mixing.order, &self.mixing * &self.mixing.adjoint());
        // The real and the imaginary part of the shift are the unknowns of a quadratic form.
        let form = Small::<{ 2 * MAX_DIMENSION }>::from_fn(2 * order, |row, column| {
            let place = (row % order, column % order);
            let (kept, pair) = (kept[place], self.pairing[place]);
            let gain = match (row < order, column < order) {
                (true, true) => kept.re + pair.re,
                (true, false) => kept.im - pair.im,
                (false, true) => -kept.im - pair.im,
                (false, false) => kept.re - pair.re,
            };
            ((1.0 + FALLOFF) * f64::from(row == column) - gain).into()
        });
        let Some(root) = form.cholesky() else {
            return f64::INFINITY;
        };
        let mut solved = [Complex64::ZERO; 2 * MAX_DIMENSION];
        for row in 0..2 * order {
            let shift = self.shift[row % order];
            let known: Complex64 = (0..row).map(|k| root[(k, row)] * solved[k]).sum();
            solved[row] =
                (if row < order { shift.re } else { -shift.im } - known) / root[(row, row)].re;
        }
        0.5 * inner(&solved, &solved).re
    }

    /// Couplings of the axes below `slack` are left out.
    pub fn factored(&self, slack: f64) -> Factored {
        let order = self.mixing.order;
        let (mut rows, mut left) = (self.mixing, Square::identity(order));
        for _ in 0..MOST_SWEEPS {
            let mut is_done = true;
            for axes in (0..order).flat_map(|j| (j + 1..order).map(move |k| (j, k))) {
                if let Some(turn) = Turn::orthogonalising(&rows, axes, slack) {
                    turn.undo_on_rows(&mut rows);
                    turn.undo_on_rows(&mut left);
                    is_done = false;
                }
            }
            if is_done {
                break;
            }
        }
        let first = Turns::triangulating(&mut left.adjoint());
        let mut back = Square::identity(order);
        first.iter().for_each(|turn| turn.undo_on_rows(&mut back));
        let mut columns = (&back * &self.mixing).adjoint();
        let mut last = Turns::triangulating(&mut columns);
        last.invert();
        let diagonal = |j: usize, k: usize| columns[(j, j)].conj() * f64::from(j == k);
        Factored {
            first,
            middle: LadderMap {
                mixing: Square::from_fn(order, diagonal),
                pairing: self.pairing.pulled_back(&back.transposed()),
                shift: back.apply(&self.shift),
                log_factor: self.log_factor,
            },
            last,
        }
    }

    /// The sum of the differences in the parts of first and of second degree in the ladders.
    pub fn distance(&self, other: &LadderMap) -> [f64; 2] {
        let shift: Column = std::array::from_fn(|axis| self.shift[axis] - other.shift[axis]);
        let second =
            (&self.mixing - &other.mixing).norm() + (&self.pairing - &other.pairing).norm();
        [magnitude(&shift), second]
    }
}

impl Factored {
    /// On polynomials of degree `n`, sums may cancel by about `exp(n / 2)` to this power.
    pub fn cancellation(&self) -> f64 {
        let (pairing, order) = (&self.middle.pairing, self.middle.pairing.order);
        (0..order)
            .map(|j| magnitude(&pairing.rows[j][j + 1..order]))
            .sum()
    }

    /// Each pair of axes whose modes are mixed.
    pub fn turned_axes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.first
            .iter()
            .chain(self.last.iter())
            .map(|turn| turn.axes)
    }
}

impl Turn {
    /// The one whose inverse makes two rows orthogonal, unless they are.
    fn orthogonalising(matrix: &Square, axes: (usize, usize), slack: f64) -> Option<Turn> {
        let (upper, lower) = (&matrix.rows[axes.0], &matrix.rows[axes.1]);
        let product = |a: &Column, b: &Column| inner(a, &b.map(|entry| entry.conj()));
        let (a, b, overlap) = (
            product(upper, upper).re,
            product(lower, lower).re,
            product(upper, lower),
        );
        let size = overlap.norm();
        if size <= (slack * a.sqrt() * b.sqrt()).max(1e-250) {
            return None;
        }
        let cotangent = 0.5 * (b - a) / size;
        let tangent = 1f64.copysign(cotangent) / (cotangent.abs() + cotangent.hypot(1.0));
        let cosine = tangent.hypot(1.0).recip();
        Some(Turn {
            axes,
            cosine,
            sine: overlap * (cosine * tangent / size),
        })
    }

    /// The one whose inverse takes `(kept, cleared)` to a multiple of `(1, 0)`.
    fn clearing(axes: (usize, usize), kept: Complex64, cleared: Complex64) -> Turn {
        let (size, length) = (kept.norm(), kept.norm().hypot(cleared.norm()));
        let direction = if size > 0.0 {
            kept / size
        } else {
            Complex64::ONE
        };
        Turn {
            axes,
            cosine: size / length,
            sine: -direction * (cleared.conj() / length),
        }
    }

    /// Multiplies from the left by the inverse.
    fn undo_on_rows(&self, matrix: &mut Square) {
        let (j, k) = self.axes;
        for column in 0..matrix.order {
            let (upper, lower) = (matrix[(j, column)], matrix[(k, column)]);
            matrix[(j, column)] = self.cosine * upper - self.sine * lower;
            matrix[(k, column)] = self.sine.conj() * upper + self.cosine * lower;
        }
    }
}

impl Turns {
    pub fn iter(&self) -> impl Iterator<Item = &Turn> {
        self.list[..self.count].iter()
    }

    /// Takes turns off the left of a matrix with orthogonal columns, which leaves it diagonal. The
    /// longest columns go first, since the direction of one that has underflowed is noise.
    fn triangulating(matrix: &mut Square) -> Turns {
        let (order, mut turns) = (matrix.order, Turns::default());
        let columns = matrix.transposed();
        let mut sequence: [usize; MAX_DIMENSION] = std::array::from_fn(|axis| axis);
        let length = |column: &usize| magnitude(&columns.rows[*column]);
        sequence[..order].sort_unstable_by(|a, b| length(b).total_cmp(&length(a)));
        for (done, &column) in sequence[..order].iter().enumerate() {
            for &row in &sequence[done + 1..order] {
                if matrix[(row, column)] != Complex64::ZERO {
                    let turn = Turn::clearing(
                        (column, row),
                        matrix[(column, column)],
                        matrix[(row, column)],
                    );
                    turn.undo_on_rows(matrix);
                    turns.list[turns.count] = turn;
                    turns.count += 1;
                }
            }
        }
        turns
    }

    fn invert(&mut self) {
        let list = &mut self.list[..self.count];
        list.reverse();
        list.iter_mut().for_each(|turn| turn.sine = -turn.sine);
    }
}
