//! Matrix products by OpenBLAS, in pieces that it keeps on the calling thread.

use super::route::{DEEPEST, Kernels};
use super::tile::{self, Finish, Job, PLAIN};
use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder, linalg::general_mat_mul};
use pulp::Simd;
use std::ffi::c_int;

/// OpenBLAS keeps a product on the calling thread up to this many multiplications.
const MOST_VOLUME: usize = SIDE * SIDE * SIDE;

/// Where OpenBLAS copies the factors, it copies least for pieces that are cubes.
const SIDE: usize = 64;

/// Entry `(r, c)` is at `data + r * steps[0] + c * steps[1]`.
#[derive(Clone, Copy)]
struct Matrix {
    data: *const f64,
    steps: [usize; 2],
}

impl Matrix {
    fn of(view: &ArrayView2<f64>) -> Matrix {
        let step = |axis: usize| usize::try_from(view.strides()[axis]).expect("not reversed");
        Matrix {
            data: view.as_ptr(),
            steps: [step(0), step(1)],
        }
    }

    fn starting_at(self, row: usize, column: usize) -> Matrix {
        let offset = row * self.steps[0] + column * self.steps[1];
        let data = self.data.wrapping_add(offset);
        Matrix { data, ..self }
    }

    /// Whether it is stored by columns, and its leading dimension, if BLAS can read it.
    fn layout(self, rows: usize, columns: usize) -> Option<(bool, c_int)> {
        match self.steps {
            [step, 1] if step >= columns => Some((false, step.try_into().ok()?)),
            [1, step] if step >= rows => Some((true, step.try_into().ok()?)),
            _ => None,
        }
    }
}

/// `out = factor * left * right`, or `out +=` that.
#[derive(Clone, Copy)]
struct Gemm {
    /// Rows, columns and depth.
    size: [usize; 3],
    factor: f64,
    add: bool,
    left: Matrix,
    right: Matrix,
    out: Matrix,
}

impl Gemm {
    #[inline]
    fn of(job: &Job) -> Gemm {
        let matrix = |data, steps| Matrix { data, steps };
        Gemm {
            size: [job.rows, job.columns, job.depth],
            factor: job.factor,
            add: matches!(job.finish, Finish::Add),
            left: matrix(job.left, [job.left_row, job.left_step]),
            right: matrix(job.right, [job.right_step, 1]),
            out: matrix(job.out, [job.out_row, 1]),
        }
    }

    /// Those of `left`, `right` and `out`.
    #[inline]
    fn layouts(&self) -> Option<[(bool, c_int); 3]> {
        let [rows, columns, depth] = self.size;
        Some([
            self.left.layout(rows, depth)?,
            self.right.layout(depth, columns)?,
            self.out.layout(rows, columns).filter(|layout| !layout.0)?,
        ])
    }

    /// # Safety
    /// Every entry must be valid. `out` must be writable, and overlap neither itself nor a factor.
    #[inline]
    unsafe fn in_pieces(&self, deepest: usize) {
        let [rows, columns, depth] = self.size;
        if rows * columns * depth <= MOST_VOLUME {
            // SAFETY: as for this function.
            return unsafe { self.at_once() };
        }
        let deep = depth.min(deepest);
        let wide = columns.min(if deep <= 2 * SIDE { SIDE } else { SIDE / 2 });
        // Whole tiles of OpenBLAS's kernels, which are 4 or 6 rows tall.
        let tall = MOST_VOLUME / (deep * wide) / 12 * 12;
        let (down, across) = (rows.div_ceil(tall), columns.div_ceil(wide));
        for index in 0..down * across {
            // The larger factor is read once, and the smaller one stays in the cache.
            let (row, column) = match rows >= columns {
                true => (index / across * tall, index % across * wide),
                false => (index % down * tall, index / down * wide),
            };
            for term in (0..depth).step_by(deep) {
                let piece = Gemm {
                    size: [
                        tall.min(rows - row),
                        wide.min(columns - column),
                        deep.min(depth - term),
                    ],
                    factor: self.factor,
                    add: self.add || term > 0,
                    left: self.left.starting_at(row, term),
                    right: self.right.starting_at(term, column),
                    out: self.out.starting_at(row, column),
                };
                // SAFETY: the piece lies within the whole.
                unsafe { piece.at_once() };
            }
        }
    }

    #[inline]
    unsafe fn at_once(&self) {
        #[cfg(feature = "openblas")]
        if let Some([left, right, out]) = self.layouts() {
            use cblas_sys::{CblasNoTrans, CblasRowMajor, CblasTrans, cblas_dgemm};
            let form = |by_columns| if by_columns { CblasTrans } else { CblasNoTrans };
            let [rows, columns, depth] = self.size.map(|len| len as c_int);
            // SAFETY: the entries are valid, and BLAS can read their layouts.
            return unsafe {
                cblas_dgemm(
                    CblasRowMajor,
                    form(left.0),
                    form(right.0),
                    rows,
                    columns,
                    depth,
                    self.factor,
                    self.left.data,
                    left.1,
                    self.right.data,
                    right.1,
                    f64::from(self.add),
                    self.out.data.cast_mut(),
                    out.1,
                )
            };
        }
        // SAFETY: as for this function.
        unsafe { self.by_ndarray() }
    }

    /// Serves any layout, and builds without BLAS.
    unsafe fn by_ndarray(&self) {
        let (
            [rows, columns, depth],
            Gemm {
                left, right, out, ..
            },
        ) = (self.size, self);
        let shape = |size: [usize; 2], matrix: &Matrix| size.strides(matrix.steps);
        // SAFETY: the entries are valid, and those of `out` are this product's alone.
        unsafe {
            general_mat_mul(
                self.factor,
                &ArrayView2::from_shape_ptr(shape([rows, depth], left), left.data),
                &ArrayView2::from_shape_ptr(shape([depth, columns], right), right.data),
                f64::from(self.add),
                &mut ArrayViewMut2::from_shape_ptr(
                    shape([rows, columns], out),
                    out.data.cast_mut(),
                ),
            );
        }
    }
}

/// `c += a b`, on the calling thread.
pub fn add_product(a: ArrayView2<f64>, b: ArrayView2<f64>, mut c: ArrayViewMut2<f64>) {
    assert!(a.ncols() == b.nrows() && c.dim() == (a.nrows(), b.ncols()));
    if a.is_empty() || b.is_empty() {
        return;
    }
    let product = Gemm {
        size: [a.nrows(), b.ncols(), a.ncols()],
        factor: 1.0,
        add: true,
        left: Matrix::of(&a),
        right: Matrix::of(&b),
        out: Matrix {
            steps: Matrix::of(&c.view()).steps,
            data: c.as_mut_ptr(),
        },
    };
    // SAFETY: the views hold the entries, and `c` is borrowed mutably.
    unsafe { product.in_pieces(SIDE) }
}

/// Does a `PLAIN` job of `tile::run`, and gives the same bits on the kernels that `route` names.
///
/// # Safety
/// As for `tile::run`.
#[inline]
pub(super) unsafe fn run<S: Simd>(simd: S, job: &Job) {
    assert!(job.depth <= DEEPEST);
    let mut product = Gemm::of(job);
    let rows = match product.layouts() {
        None => 0,
        // These kernels round a last odd row in another way.
        Some(_) if Kernels::in_use() == Kernels::Avx2 => job.rows & !1,
        Some(_) => job.rows,
    };
    product.size[0] = rows;
    // SAFETY: both parts lie within the job.
    unsafe {
        if rows > 0 {
            product.in_pieces(DEEPEST);
        }
        if rows < job.rows {
            let rest = Job {
                rows: job.rows - rows,
                left: job.left.add(rows * job.left_row),
                out: job.out.add(rows * job.out_row),
                ..*job
            };
            tile::run::<S, PLAIN>(simd, &rest);
        }
    }
}
