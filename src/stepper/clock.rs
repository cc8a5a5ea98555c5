//! The time within a step.

/// The start of a step, and the times at which its data may be read: these stay a few roundings
/// inside a stop, so that each side of a jump sees its own data.
#[derive(Clone, Copy)]
pub struct Clock {
    pub start: f64,
    pub earliest: f64,
    pub latest: f64,
}

impl Clock {
    pub fn at(&self, elapsed: f64) -> f64 {
        (self.start + elapsed).max(self.earliest).min(self.latest)
    }
}
