//! Which products go to BLAS: those for which `make bench-blas` shows it within 10% of our tiles.
//!
//! Both ways sum each entry in the same order, with fused multiplications, and so give the same
//! bits. That lets the choice depend on the number of lines, which the number of threads changes.

/// The most terms that are summed in one run. OpenBLAS would cut a longer sum in its own places.
pub const DEEPEST: usize = 256;

/// Below this many multiplications, the call itself costs over a tenth.
const LEAST_VOLUME: usize = 8192;

/// A right factor of more doubles comes from memory, and then a copy of it costs little more.
const CACHED: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Product,
    ExpandRows,
    ReduceRows,
    ExpandColumns,
    ReduceColumns,
}

/// The kernels that OpenBLAS chose for this processor.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "openblas"), allow(dead_code))]
pub enum Kernels {
    /// These multiply small matrices where they lie.
    Avx512,
    /// These copy both factors first.
    Avx2,
    /// Unmeasured ones, or no OpenBLAS.
    Other,
}

impl Kernels {
    #[cfg(feature = "openblas")]
    #[inline]
    pub fn in_use() -> Kernels {
        use std::ffi::{CStr, c_char};
        use std::sync::LazyLock;
        unsafe extern "C" {
            fn openblas_get_corename() -> *const c_char;
        }
        static KERNELS: LazyLock<Kernels> = LazyLock::new(|| {
            // SAFETY: the name is a constant string.
            let name = unsafe { CStr::from_ptr(openblas_get_corename()) };
            match &name.to_bytes().to_ascii_lowercase()[..] {
                b"skylakex" | b"cooperlake" | b"sapphirerapids" => Kernels::Avx512,
                b"haswell" | b"zen" => Kernels::Avx2,
                _ => Kernels::Other,
            }
        });
        *KERNELS
    }

    #[cfg(not(feature = "openblas"))]
    pub fn in_use() -> Kernels {
        Kernels::Other
    }
}

impl Operation {
    /// For `lines` lines, each of which is taken between `modes` and `points` entries. Those of a
    /// `Product` are its rows, its depth and its columns.
    #[inline]
    pub fn goes_to_blas(self, modes: usize, points: usize, lines: usize) -> bool {
        // A folded product makes two calls, each with half of the modes and half of the points.
        let share = if self == Operation::Product { 1 } else { 4 };
        if modes * points * lines < share * LEAST_VOLUME {
            return false;
        }
        // BLAS folds in passes of its own, which a long axis pays for. To reduce, it also needs
        // the table sorted by parity, which many lines pay for.
        let (least_axis, least_lines) = match (Kernels::in_use(), self) {
            (Kernels::Avx512, Operation::Product) => return true,
            (Kernels::Avx512, Operation::ExpandRows) => (192, 8),
            (Kernels::Avx512, Operation::ReduceRows) => (96, 96),
            (Kernels::Avx512, Operation::ExpandColumns) => (32, 8),
            (Kernels::Avx512, Operation::ReduceColumns) => (48, 96),
            (Kernels::Avx2, Operation::Product) => return modes * points > CACHED && lines >= 32,
            (Kernels::Avx2, Operation::ExpandColumns) => (256, 32),
            (Kernels::Avx2, Operation::ReduceColumns) => (512, 32),
            _ => return false,
        };
        modes.min(points) >= least_axis && modes.max(points) <= 2 * DEEPEST && lines >= least_lines
    }
}
