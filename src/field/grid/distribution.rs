//! Energy along one coordinate, and what its tails say of the part beyond the ends.

/// The decay from the band inside a guard band to that is taken to go on beyond it. It is not
/// trusted outside these ratios: a steep tail may hide a flat one, and a flat one ends somewhere.
pub const DECAYS: (f64, f64) = (0.3, 0.9);

/// Cancellation alone makes a band 0.38 of the next. A ratio below this is decay.
const TRUE_DECAY: f64 = 0.25;

/// The places ascend.
#[derive(Default)]
pub struct Distribution {
    pub places: Vec<f64>,
    pub energies: Vec<f64>,
}

impl Distribution {
    pub fn over(places: Vec<f64>) -> Self {
        let energies = vec![0.0; places.len()];
        Distribution { places, energies }
    }

    /// The norm of the outermost `count` entries.
    pub fn tail(&self, upper: bool, count: usize) -> f64 {
        let count = count.min(self.places.len());
        let first = if upper { self.places.len() - count } else { 0 };
        self.energies[first..first + count]
            .iter()
            .sum::<f64>()
            .sqrt()
    }

    /// The norm that would lie past the end, judging by the two outermost bands of `count` entries.
    /// Aliasing can cancel a flat spectrum near its end, so up to `widest` times as wide bands are
    /// looked at too, until the decay is too steep for that.
    pub fn beyond(&self, upper: bool, count: usize, widest: usize) -> f64 {
        let (mut most, mut width) = (0.0_f64, 1);
        while width == 1 || width <= widest && 4 * width * count <= self.places.len() {
            let (guard, both) = (
                self.tail(upper, width * count),
                self.tail(upper, 2 * width * count),
            );
            let ratio = guard / (both * both - guard * guard).max(f64::MIN_POSITIVE).sqrt();
            let decay = ratio.clamp(DECAYS.0.powi(width as i32), DECAYS.1.powi(width as i32));
            most = most.max(guard * decay / (1.0 - decay * decay).sqrt());
            if ratio < TRUE_DECAY {
                break;
            }
            width *= 2;
        }
        most
    }

    /// The place beyond which the norm is `level`, negated at the lower end.
    pub fn extent(&self, upper: bool, level: f64) -> f64 {
        self.extent_above(0.0, upper, level)
    }

    /// The same for what is left once noise of the norm `noise` is taken off all places alike.
    pub fn extent_above(&self, noise: f64, upper: bool, level: f64) -> f64 {
        let floor = noise * noise / self.places.len() as f64;
        let (len, goal) = (self.places.len(), level * level);
        let index = |depth: usize| if upper { len - 1 - depth } else { depth };
        let place = |depth: usize| if upper { 1.0 } else { -1.0 } * self.places[index(depth)];
        let mut outside = 0.0_f64;
        for depth in 0..len {
            let within = (outside + self.energies[index(depth)] - floor).max(0.0_f64);
            if within > goal && outside > 0.0 {
                let share = (goal / outside).ln() / (within / outside).ln();
                return place(depth - 1) + share * (place(depth) - place(depth - 1));
            } else if within > goal {
                return place(depth);
            }
            outside = within;
        }
        // A solution that is zero could be anywhere.
        place(0)
    }
}
