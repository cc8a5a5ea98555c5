//! Gauss-Hermite quadrature, and the process-wide cache of it.

use super::Axis;
use super::functions::functions;
use crate::linalg::{LANES, Vector, padded, vectorized};
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Enough for every rule that a run uses in turn, and small beside any host.
const CACHE_BYTES: usize = 16 << 20;

/// Newton's method is cubic here, since `psi''` vanishes with `psi`, and starts within 1%.
const NEWTON_STEPS: usize = 3;

/// Nodes refined together: as many as the recurrence takes at once.
const BATCH: usize = 4 * LANES;

/// The most recently used rule is last.
static CACHE: Mutex<Vec<Arc<Quadrature>>> = Mutex::new(Vec::new());

/// Up to this many nodes the tables hold all modes and are cached with the rule. Larger ones would
/// crowd out the rest, and cost only a few transforms to build.
pub(super) const SHARED_UP_TO: usize = 512;

/// Each is built when it is first used, in the layout that `Folded` describes.
pub(super) struct Tables {
    pub(super) modes: usize,
    pub(super) synthesis: OnceLock<Vector>,
    pub(super) analysis: OnceLock<Vector>,
}

impl Tables {
    pub(super) fn new(modes: usize) -> Self {
        Tables {
            modes,
            synthesis: OnceLock::new(),
            analysis: OnceLock::new(),
        }
    }
}

/// Exact for the product of any two Hermite functions whose degrees sum to under twice the count.
pub struct Quadrature {
    nodes: Vec<f64>,
    weights: Vec<f64>,
    root_weights: Vec<f64>,
    pub(super) tables: Tables,
}

/// Rounds up to a count that fills the SIMD tiles; there are at most eight of them per doubling.
pub fn good_node_count(at_least: usize) -> usize {
    let step = match at_least {
        ..=64 => LANES,
        _ => (at_least.next_power_of_two() / 16).max(2 * LANES),
    };
    at_least.max(1).next_multiple_of(step)
}

impl Quadrature {
    pub fn get(count: usize) -> Arc<Quadrature> {
        let lock = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let mut cache = lock();
        if let Some(index) = cache.iter().rposition(|rule| rule.nodes.len() == count) {
            cache[index..].rotate_left(1);
            return Arc::clone(&cache[cache.len() - 1]);
        }
        // Other handles need not wait for this one's rule.
        drop(cache);
        let rule = Arc::new(Quadrature::new(count));
        let mut cache = lock();
        cache.push(Arc::clone(&rule));
        let mut bytes: usize = cache.iter().map(|rule| rule.bytes()).sum();
        while bytes > CACHE_BYTES {
            bytes -= cache.remove(0).bytes();
        }
        rule
    }

    /// Ascending, and exactly symmetric.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The classical weights times `exp(x^2)`: those for the integral of `f dx`.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub(super) fn root_weights(&self) -> &[f64] {
        &self.root_weights
    }

    /// With both tables, whether or not they have been built yet.
    fn bytes(&self) -> usize {
        let count = self.nodes.len();
        let tables = if count <= SHARED_UP_TO {
            (count + 4 * LANES).pow(2)
        } else {
            0
        };
        size_of::<f64>() * (3 * count + tables)
    }

    fn new(count: usize) -> Self {
        let half = count.div_ceil(2);
        let mut nodes: Vec<f64> = (0..half).map(|index| guess(count, index)).collect();
        let mut weights = vec![0.0; half];
        let mut values = Vector::zeros((count + 1) * BATCH.min(padded(half)));
        let slope = (2.0 * count as f64).sqrt();
        for (nodes, weights) in nodes.chunks_mut(BATCH).zip(weights.chunks_mut(BATCH)) {
            let row = padded(nodes.len());
            for _ in 0..NEWTON_STEPS {
                functions(count + 1, nodes, &mut values);
                let (below, top) = (&values[(count - 1) * row..], &values[count * row..]);
                for ((node, below), top) in nodes.iter_mut().zip(below).zip(top) {
                    *node -= top / (slope * below - *node * top);
                }
            }
            // Christoffel's sum of squares averages out the rounding of the single terms.
            functions(count, nodes, &mut values);
            vectorized(
                #[inline(always)]
                || {
                    for values in values.chunks_exact(row).take(count) {
                        weights
                            .iter_mut()
                            .zip(values)
                            .for_each(|(sum, value)| *sum += value * value);
                    }
                },
            );
            weights
                .iter_mut()
                .for_each(|weight| *weight = weight.recip());
        }
        for index in (0..count / 2).rev() {
            nodes.push(-nodes[index]);
            weights.push(weights[index]);
        }
        Quadrature {
            root_weights: weights.iter().map(|weight| weight.sqrt()).collect(),
            nodes,
            weights,
            tables: Tables::new(count),
        }
    }
}

/// The WKB estimate of zero number `index` from the left, up to the middle.
fn guess(count: usize, index: usize) -> f64 {
    if 2 * index + 1 == count {
        return 0.0;
    }
    let radius_squared = 2.0 * count as f64 + 1.0;
    // The zero is at `-radius cos(angle / 2)`, where `angle - sin(angle) = area`.
    let area = PI * (4.0 * index as f64 + 3.0) / radius_squared;
    let cubic = (6.0 * area).cbrt();
    let mut angle = cubic * (1.0 + cubic * cubic / 60.0);
    for _ in 0..2 {
        let (sine, cosine) = angle.sin_cos();
        angle -= (angle - sine - area) / (1.0 - cosine);
    }
    -radius_squared.sqrt() * (0.5 * angle).cos()
}

impl Axis {
    /// `count` nodes in x, and their weights for the integral of `f dx`.
    pub fn nodes(&self, count: usize) -> (Vec<f64>, Vec<f64>) {
        let (rule, frame) = (Quadrature::get(count), self.frame);
        let nodes = rule.nodes.iter().map(|xi| frame.center + xi / frame.scale);
        let weights = rule.weights.iter().map(|weight| weight / frame.scale);
        (nodes.collect(), weights.collect())
    }
}
