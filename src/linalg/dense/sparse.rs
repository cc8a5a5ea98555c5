//! A square matrix by the nonzero entries of its rows.

#[derive(Default)]
pub struct Sparse {
    /// Where each row ends in `entries`.
    ends: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Sparse {
    /// Appends a row of (column, value), each column at most once.
    pub fn push_row(&mut self, entries: impl Iterator<Item = (usize, f64)>) {
        self.entries.extend(entries.filter(|entry| entry.1 != 0.0));
        self.ends.push(self.entries.len());
    }

    pub fn size(&self) -> usize {
        self.ends.len()
    }

    pub fn row(&self, row: usize) -> &[(usize, f64)] {
        let start = row.checked_sub(1).map_or(0, |above| self.ends[above]);
        &self.entries[start..self.ends[row]]
    }

    /// The matrix whose row and column `n` are row and column `order[n]` of this one.
    pub fn reordered(&self, order: &[usize]) -> Sparse {
        let mut new = vec![0; order.len()];
        for (position, &old) in order.iter().enumerate() {
            new[old] = position;
        }
        let mut matrix = Sparse::default();
        matrix.entries.reserve_exact(self.entries.len());
        for &old in order {
            let entries = self.row(old).iter();
            matrix.push_row(entries.map(|&(column, value)| (new[column], value)));
        }
        matrix
    }

    /// For each row, the first of the rows that chains of entries join it to.
    pub fn components(&self) -> Vec<usize> {
        fn root(links: &mut [usize], mut row: usize) -> usize {
            while links[row] != row {
                links[row] = links[links[row]];
                row = links[row];
            }
            row
        }
        let mut links: Vec<usize> = (0..self.size()).collect();
        for row in 0..self.size() {
            for &(column, _) in self.row(row) {
                let (a, b) = (root(&mut links, row), root(&mut links, column));
                links[a.max(b)] = a.min(b);
            }
        }
        (0..self.size()).map(|row| root(&mut links, row)).collect()
    }
}
