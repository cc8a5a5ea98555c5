//! LU factors of `I - shift A`, for a matrix whose entries lie in a band of varying width.
//!
//! Elimination goes panel by panel. The rows that a panel reaches are held in a dense front, which
//! slides down the diagonal and is updated by one matrix product for each panel.

use super::{Sparse, add_scaled, dot_rows, scale, subtract_rows};
use crate::linalg::{LANES, Product, Strided, Vector, large, padded, staggered};

/// Wider panels speed up the product, but more of the work falls outside it.
const WIDEST_PANEL: usize = 24;

/// The diagonal is the pivot while it is this share of the largest, as exchanges widen the band.
const PIVOT_SHARE: f64 = 0.05;

/// The outline of a matrix, which its factors fill.
#[derive(Default)]
pub struct Band {
    /// The end of the rows with an entry in this column or an earlier one.
    row_ends: Vec<usize>,
    /// The end of the entries of each row.
    column_ends: Vec<usize>,
    panel: usize,
    /// Doubles in the factors, and multiplications that make them, if no rows are exchanged.
    pub doubles: f64,
    pub work: f64,
}

impl Band {
    pub fn of(matrix: &Sparse) -> Band {
        let size = matrix.size();
        let mut row_ends: Vec<usize> = (1..=size).collect();
        let mut column_ends = row_ends.clone();
        for (row, end) in column_ends.iter_mut().enumerate() {
            for &(column, _) in matrix.row(row) {
                row_ends[column] = row_ends[column].max(row + 1);
                *end = (*end).max(column + 1);
            }
        }
        let (mut below, mut right, mut doubles, mut work) = (0, 0, 0, 0.0);
        for index in 0..size {
            (below, right) = (below.max(row_ends[index]), right.max(column_ends[index]));
            row_ends[index] = below;
            doubles += below + right - 2 * index;
            work += (below - index) as f64 * (right - index) as f64;
        }
        let panel = padded(doubles / size.max(1) / 12).clamp(LANES, WIDEST_PANEL);
        Band {
            row_ends,
            column_ends,
            panel,
            doubles: (doubles + size * (panel + LANES)) as f64,
            work,
        }
    }

    /// The first column of each panel, its width, and the rows from there on that it reaches.
    fn panels(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let size = self.row_ends.len();
        (0..size).step_by(self.panel).map(move |first| {
            let width = self.panel.min(size - first);
            (first, width, self.row_ends[first + width - 1] - first)
        })
    }
}

/// From `start` on, the values hold the `width` columns of L below the diagonal block, down to
/// `height`; both triangles of that block, by columns; and the rows of U right of it, `length` long.
struct Panel {
    first: usize,
    width: usize,
    height: usize,
    length: usize,
    start: usize,
}

#[derive(Default)]
pub struct Factors {
    panels: Vec<Panel>,
    /// The row of its panel that each row was exchanged with.
    pivots: Vec<usize>,
    values: Vec<f64>,
}

/// Rows of the unfinished matrix, `stride` apart, from the corner at `origin`. What lies left of
/// the corner is zero, and comes back into view at the right end of the row above.
struct Front {
    values: Vector,
    origin: usize,
    stride: usize,
    span: usize,
}

impl Front {
    fn new(band: &Band, most_doubles: f64) -> Option<Front> {
        let (mut rows, mut columns, mut seen, mut right) = (0, 0, 0, 0);
        for (first, _, height) in band.panels() {
            let ends = band.column_ends[seen..first + height].iter();
            (right, seen) = (ends.fold(right, |a, &b| a.max(b)), first + height);
            (rows, columns) = (rows.max(height), columns.max(right - first));
        }
        let stride = staggered(columns);
        let span = (rows + 1) * stride;
        (2.0 * span as f64 <= most_doubles).then(|| Front {
            values: Vector::zeros(2 * span),
            origin: 0,
            stride,
            span,
        })
    }

    fn rows(&mut self) -> &mut [f64] {
        &mut self.values[self.origin..][..self.span]
    }

    fn slide(&mut self, by: usize) {
        self.origin += by * (self.stride + 1);
        if self.origin > self.span {
            let kept = self.values.len() - self.origin;
            self.values.copy_within(self.origin.., 0);
            self.values[kept..].fill(0.0);
            self.origin = 0;
        }
    }
}

impl Factors {
    /// Factors `I - shift matrix`. `None` if that is singular, or takes more than `most_doubles`.
    pub fn make(
        &mut self,
        matrix: &Sparse,
        band: &Band,
        shift: f64,
        most_doubles: f64,
    ) -> Option<()> {
        self.panels.clear();
        self.pivots.clear();
        large::reserve(&mut self.pivots, matrix.size());
        self.values.clear();
        let mut front = Front::new(band, most_doubles - band.doubles)?;
        let most_doubles = most_doubles - front.values.len() as f64;
        large::reserve(&mut self.values, band.doubles as usize);
        let (stride, mut ends) = (front.stride, large::copy(&band.column_ends));
        let (mut loaded, mut right, mut columns) = (0, 0, Vec::new());
        for (first, width, height) in band.panels() {
            let rows = front.rows();
            for row in loaded..first + height {
                let line = &mut rows[(row - first) * stride..];
                for &(column, value) in matrix.row(row) {
                    line[column - first] = -shift * value;
                }
                line[row - first] += 1.0;
            }
            loaded = first + height;

            columns.resize(width * height, 0.0);
            for (row, line) in rows.chunks_mut(stride).take(height).enumerate() {
                for (column, entry) in line[..width].iter_mut().enumerate() {
                    columns[column * height + row] = std::mem::take(entry);
                }
            }
            eliminate(&mut columns, height, &mut self.pivots)?;
            for (row, &pivot) in self.pivots[first..].iter().enumerate() {
                if pivot != row {
                    let (upper, lower) = rows.split_at_mut(pivot * stride);
                    upper[row * stride..][..stride].swap_with_slice(&mut lower[..stride]);
                    ends.swap(first + row, first + pivot);
                }
                right = right.max(ends[first + row]);
            }
            let length = padded(right.saturating_sub(first + width));
            let start = self.reserve(width * (height + length), most_doubles)?;
            for part in [width..height, 0..width] {
                for column in columns.chunks_exact(height) {
                    self.values.extend_from_slice(&column[part.clone()]);
                }
            }
            let panel = Panel {
                first,
                width,
                height,
                length,
                start,
            };
            panel.update(&columns, &mut self.values, rows, stride);
            self.panels.push(panel);
            front.slide(width);
        }
        Some(())
    }

    /// Makes room for more values, and returns where they will start.
    fn reserve(&mut self, count: usize, most_doubles: f64) -> Option<usize> {
        let start = self.values.len();
        if (start + count) as f64 > most_doubles {
            return None;
        }
        large::reserve(&mut self.values, start + count);
        Some(start)
    }

    /// Replaces `x` by the solution. It must have `LANES` zeros after the matrix's size.
    pub fn solve(&self, x: &mut [f64]) {
        for panel in &self.panels {
            let (x, width, height) = (&mut x[panel.first..], panel.width, panel.height);
            let (lower, block, _) = panel.parts(&self.values);
            for (row, &pivot) in self.pivots[panel.first..][..width].iter().enumerate() {
                x.swap(row, pivot);
            }
            let (head, tail) = x[..height].split_at_mut(width);
            for column in 0..width {
                let (known, entries) = (head[column], &block[column * (width + 1) + 1..]);
                for (x, entry) in head[column + 1..].iter_mut().zip(entries) {
                    *x -= known * entry;
                }
            }
            subtract_rows(head, |column| &lower[column * (height - width)..], tail);
        }
        for panel in self.panels.iter().rev() {
            let (width, length) = (panel.width, panel.length);
            let (_, block, rows) = panel.parts(&self.values);
            let (head, tail) = x[panel.first..].split_at_mut(width);
            let sums = &mut [0.0; WIDEST_PANEL][..width];
            dot_rows(&tail[..length], |row| &rows[row * length..], sums);
            for column in (0..width).rev() {
                let entries = &block[column * width..];
                let known = (head[column] - sums[column]) / entries[column];
                head[column] = known;
                for (sum, entry) in sums[..column].iter_mut().zip(entries) {
                    *sum += known * entry;
                }
            }
        }
    }
}

impl Panel {
    fn parts<'a>(&self, values: &'a [f64]) -> (&'a [f64], &'a [f64], &'a [f64]) {
        let (lower, rest) = values[self.start..].split_at(self.width * (self.height - self.width));
        let (block, upper) = rest.split_at(self.width * self.width);
        (lower, block, upper)
    }

    /// Appends the panel's rows of U to `values`, and takes their multiples from the rest of the front.
    fn update(&self, columns: &[f64], values: &mut Vec<f64>, front: &mut [f64], stride: usize) {
        let (width, height, length) = (self.width, self.height, self.length);
        let start = values.len();
        if length == 0 {
            return;
        }
        for row in 0..width {
            values.extend_from_slice(&front[row * stride + width..][..length]);
            let (done, line) = values[start..].split_at_mut(row * length);
            let mut weights = [0.0; WIDEST_PANEL];
            for (column, weight) in weights[..row].iter_mut().enumerate() {
                *weight = columns[column * height + row];
            }
            subtract_rows(&weights[..row], |above| &done[above * length..], line);
        }
        let product = Product {
            rows: height - width,
            columns: length,
            depth: width,
            left: Strided::by_columns(&columns[width..], height),
            right: &values[start..],
            right_row: length,
        };
        product.add(-1.0, &mut front[width * (stride + 1)..], stride);
    }
}

/// Factors a panel that is stored by columns, and appends its pivots.
fn eliminate(columns: &mut [f64], height: usize, pivots: &mut Vec<usize>) -> Option<()> {
    for step in 0..columns.len() / height {
        let (done, rest) = columns.split_at_mut(step * height);
        let (head, tail) = rest[..height].split_at_mut(step);
        for column in 0..step {
            let (known, below) = head.split_at_mut(column + 1);
            add_scaled(-known[column], &done[column * (height + 1) + 1..], below);
        }
        subtract_rows(head, |column| &done[column * height + step..], tail);

        let mut pivot = 0;
        let bar = tail[0].abs() / PIVOT_SHARE;
        if tail.iter().fold(false, |any, x| any | (x.abs() > bar)) {
            pivot = (0..tail.len()).max_by(|&a, &b| tail[a].abs().total_cmp(&tail[b].abs()))?;
        }
        let value = Some(tail[pivot]).filter(|value| value.is_normal())?;
        for column in columns.chunks_exact_mut(height) {
            column.swap(step, step + pivot);
        }
        let below = &mut columns[step * height..][step + 1..height];
        scale(value.recip(), below);
        pivots.push(step + pivot);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Entries of no pattern, in a band whose width varies from row to row.
    fn matrix(size: usize, below: usize, above: usize) -> Sparse {
        let mut matrix = Sparse::default();
        for row in 0..size {
            let columns = row.saturating_sub(below + row % 3)..size.min(row + above + row % 5 + 1);
            let value = |column: usize| ((row * row + 7 * column * (column + row)) as f64).sin();
            matrix.push_row(columns.map(|column| (column, value(column))));
        }
        matrix
    }

    #[test]
    fn a_solution_leaves_only_rounding_with_and_without_exchanges() {
        let mut factors = Factors::default();
        for (size, below, above) in [
            (1, 0, 0),
            (13, 2, 1),
            (203, 9, 30),
            (701, 160, 150),
            (90, 90, 90),
        ] {
            let matrix = matrix(size, below, above);
            for shift in [1e-2, 1e3] {
                factors
                    .make(&matrix, &Band::of(&matrix), shift, 1e7)
                    .unwrap();
                let mut x = vec![0.0; size + LANES];
                x[..size].fill(1.0);
                factors.solve(&mut x);
                let largest = x.iter().fold(0.0, |most, x| x.abs().max(most));
                for row in 0..size {
                    let image: f64 = matrix.row(row).iter().map(|&(c, a)| a * x[c]).sum();
                    let residual = x[row] - shift * image - 1.0;
                    assert!(
                        residual.abs() < 1e-11 * (1.0 + shift) * largest,
                        "{size}: {residual:e}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_singular_or_oversized_matrix_is_refused() {
        let mut identity = Sparse::default();
        (0..20).for_each(|row| identity.push_row([(row, 1.0)].into_iter()));
        let make =
            |shift, most| Factors::default().make(&identity, &Band::of(&identity), shift, most);
        assert!(make(0.5, 1e4).is_some() && make(1.0, 1e4).is_none() && make(0.5, 50.0).is_none());
    }
}
