//! The time of each product by BLAS over its time by our tiles, and the way that the rule takes.

use crate::linalg::route::Operation;
use crate::linalg::{Folded, LANES, Product, Strided, Vector, staggered};
use crate::race;
use ndarray::{ArrayView2, ArrayViewMut2};
use pulp::Simd;

const AXES: [usize; 12] = [8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512];
const LINES: [usize; 7] = [1, 2, 8, 32, 96, 1000, 10_000];

/// A name, the operation, and whether its lines are columns.
const CASES: [(&str, Operation, bool); 6] = [
    ("Product, of rows", Operation::Product, false),
    ("Product, of columns", Operation::Product, true),
    ("expand_rows", Operation::ExpandRows, false),
    ("reduce_rows", Operation::ReduceRows, false),
    ("expand_columns", Operation::ExpandColumns, true),
    ("reduce_columns", Operation::ReduceColumns, true),
];

pub fn compare<S: Simd>(simd: S) {
    println!("Time by BLAS over ours, by points and lines; * marks what goes to BLAS.");
    for (name, operation, of_columns) in CASES {
        let counts = LINES.into_iter();
        let counts = counts.filter(|lines| !of_columns || lines.is_multiple_of(LANES));
        print!("\n{name}\n    ");
        counts.clone().for_each(|lines| print!("{lines:6} "));
        let (mut routed, mut kept) = (Vec::new(), Vec::new());
        for points in AXES {
            print!("\n{points:4}");
            for lines in counts.clone() {
                let [ours, theirs] = seconds(simd, operation, of_columns, points, lines);
                let goes_to_blas = match operation {
                    Operation::Product if of_columns => {
                        operation.goes_to_blas(points, lines, points)
                    }
                    _ => operation.goes_to_blas(points, points, lines),
                };
                let (mark, ratios) = match goes_to_blas {
                    true => ('*', &mut routed),
                    false => (' ', &mut kept),
                };
                print!("{:6.2}{mark}", theirs / ours);
                ratios.push(theirs / ours);
            }
        }
        println!();
        summarize("to BLAS", routed);
        summarize("to ours", kept);
    }
}

fn summarize(name: &str, mut ratios: Vec<f64>) {
    ratios.sort_by(f64::total_cmp);
    if let (Some(least), Some(most)) = (ratios.first(), ratios.last()) {
        let (count, close) = (ratios.len(), ratios.partition_point(|&ratio| ratio <= 1.1));
        let median = ratios[count / 2];
        println!(
            "{name}: median {median:.2}, {least:.2} to {most:.2}; {close} of {count} within 10%"
        );
    }
}

/// By our tiles and by BLAS, with as many modes as points.
fn seconds<S: Simd>(
    simd: S,
    operation: Operation,
    of_columns: bool,
    points: usize,
    lines: usize,
) -> [f64; 2] {
    // Zeros take as long as other numbers, and expanding them in place cannot overflow.
    let zeros = |len| {
        let mut vector = Vector::zeros(len);
        // Pages that were never written would all be one page in the cache.
        std::hint::black_box(&mut vector).fill(0.0);
        vector
    };
    let table_row = match operation {
        Operation::ExpandRows | Operation::ExpandColumns => staggered(points / 2),
        _ => staggered(points),
    };
    let (table, from) = (&zeros(points * table_row)[..], &zeros(points * lines)[..]);
    let (to, scratch) = (&mut zeros(points * lines)[..], &mut Vector::default());
    let folded = Folded {
        modes: points,
        points,
        table,
        table_row,
    };
    let (rows, columns, left, right, right_row) = match of_columns {
        true => (
            points,
            lines,
            Strided::by_columns(table, table_row),
            from,
            lines,
        ),
        false => (
            lines,
            points,
            Strided::by_rows(from, points),
            table,
            table_row,
        ),
    };
    let product = Product {
        rows,
        columns,
        depth: points,
        left,
        right,
        right_row,
    };
    let view = ArrayView2::from_shape((points, lines), from).unwrap();
    race(|rival| match (operation, rival) {
        (Operation::Product, 0) => product.by_tiles(simd, 1.0, false, to, columns),
        (Operation::Product, _) => product.by_blas(simd, 1.0, false, to, columns),
        (Operation::ExpandRows, 0) => folded.expand_rows_with(simd, lines, from, 2.0, to),
        (Operation::ExpandRows, _) => folded.expand_rows_by_blas(simd, lines, from, 2.0, to),
        (Operation::ReduceRows, 0) => folded.reduce_rows_with(simd, lines, from, 2.0, to, scratch),
        (Operation::ReduceRows, _) => {
            folded.reduce_rows_by_blas(simd, lines, from, 2.0, to, scratch)
        }
        _ => {
            let to = ArrayViewMut2::from_shape((points, lines), &mut *to).unwrap();
            match (operation, rival) {
                (Operation::ExpandColumns, 0) => folded.expand_columns_with(simd, to, scratch),
                (Operation::ExpandColumns, _) => folded.expand_columns_by_blas(simd, to, scratch),
                (_, 0) => folded.reduce_columns_with(simd, view, to, scratch),
                _ => folded.reduce_columns_by_blas(simd, view, to, scratch),
            }
        }
    })
}
