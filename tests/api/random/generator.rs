//! The source of chance.

/// SplitMix64, so that a seed means the same problem everywhere.
pub struct Random(pub u64);

impl Random {
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Rounded, so that the text and the reference hold the same number.
    pub fn within(&mut self, from: f64, to: f64) -> f64 {
        ((from + (to - from) * self.unit()) * 1e3).round() / 1e3
    }

    pub fn chance(&mut self, share: f64) -> bool {
        self.unit() < share
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[(self.unit() * choices.len() as f64) as usize]
    }

    /// Evenly in the logarithm, with three digits.
    pub fn scale(&mut self, from: f64, to: f64) -> f64 {
        let value = from * (to / from).powf(self.unit());
        format!("{value:.2e}").parse().unwrap()
    }

    /// A multiple of 1/64, which stays exact when a late start is added to it.
    pub fn duration(&mut self, from: f64, to: f64) -> f64 {
        (64.0 * self.scale(from, to)).ceil() / 64.0
    }

    pub fn sign(&mut self) -> f64 {
        self.pick(&[1.0, -1.0])
    }
}
