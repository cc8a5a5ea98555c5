//! The tables for one length, and the process-wide cache of them.

use super::columns::ColumnPlan;
use super::general::GeneralPlan;
use crate::linalg::{LANES, Vector, sin_cos};
use std::f64::consts::{PI, TAU};
use std::sync::{Arc, Mutex, PoisonError};

/// Plans kept for the whole process. Making one takes as long as some fifty transforms.
const CACHED_PLANS: usize = 128;

/// The most recently used plan is last.
static CACHE: Mutex<Vec<Arc<Fft>>> = Mutex::new(Vec::new());

pub(super) enum Plan {
    Columns(ColumnPlan),
    General(GeneralPlan),
}

/// A row as `len / LANES` rows of columns: these are transformed, turned, and transformed again.
pub(super) struct Folding {
    pub(super) down: ColumnPlan,
    /// Between the two, as packed columns, with the factor that makes the whole unitary.
    pub(super) twiddles: Vector,
}

/// A plan for lines of `len` complex values, or of twice as many real ones.
pub struct Fft {
    pub(super) len: usize,
    pub(super) plan: Plan,
    pub(super) folding: Option<Folding>,
    /// The real and then the imaginary parts of `exp(-i pi k / len)`.
    pub(super) half_turns: Vec<f64>,
}

impl Fft {
    pub fn get(len: usize) -> Arc<Fft> {
        let lock = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let mut cache = lock();
        if let Some(index) = cache.iter().rposition(|plan| plan.len == len) {
            cache[index..].rotate_left(1);
            return Arc::clone(&cache[cache.len() - 1]);
        }
        drop(cache);
        let plan = Arc::new(Fft::new(len, true));
        let mut cache = lock();
        if cache.len() == CACHED_PLANS {
            cache.remove(0);
        }
        cache.push(Arc::clone(&plan));
        plan
    }

    /// Without `takes_columns`, every line goes to `rustfft`.
    pub fn new(len: usize, takes_columns: bool) -> Fft {
        let columns = |len: usize| ColumnPlan::new(len).filter(|_| takes_columns);
        let folding = || {
            let rows = Some(len / LANES).filter(|rows| rows * LANES == len)?;
            let (down, factor) = (columns(rows)?, (len as f64).sqrt().recip());
            let mut twiddles = Vector::zeros(2 * LANES * rows.max(LANES));
            for (row, twiddles) in twiddles.chunks_mut(2 * LANES).enumerate().take(rows) {
                for lane in 0..LANES {
                    let (sine, cosine) = (-TAU * (row * lane) as f64 / len as f64).sin_cos();
                    (twiddles[lane], twiddles[LANES + lane]) = (factor * cosine, factor * sine);
                }
            }
            Some(Folding { down, twiddles })
        };
        let angles = Vec::from_iter((0..len).map(|k| -PI * k as f64 / len as f64));
        let mut half_turns = vec![0.0; 2 * len];
        let (cosines, sines) = half_turns.split_at_mut(len);
        sin_cos(&angles, sines, cosines);
        Fft {
            len,
            plan: columns(len).map_or_else(|| Plan::General(GeneralPlan::new(len)), Plan::Columns),
            folding: folding(),
            half_turns,
        }
    }
}
