//! Tables that depend on the length of a flow. A step uses each of a few lengths several times.

/// The lengths that one part has in a step, whole and halved.
pub const LENGTHS_IN_A_STEP: usize = 24;

/// The oldest table makes way, and is filled anew where it lies.
#[derive(Default)]
pub struct ByLength<T> {
    lengths: Vec<f64>,
    tables: Vec<T>,
    next: usize,
}

impl<T: Default> ByLength<T> {
    pub fn clear(&mut self) {
        self.lengths.clear();
        self.next = 0;
    }

    pub fn get<E>(
        &mut self,
        length: f64,
        fill: impl FnOnce(&mut T) -> Result<(), E>,
    ) -> Result<&T, E> {
        if let Some(place) = self.lengths.iter().position(|&known| known == length) {
            return Ok(&self.tables[place]);
        }
        let place = self.next;
        self.lengths
            .resize(self.lengths.len().max(place + 1), f64::NAN);
        self.tables
            .resize_with(self.tables.len().max(place + 1), T::default);
        self.lengths[place] = f64::NAN;
        fill(&mut self.tables[place])?;
        (self.lengths[place], self.next) = (length, (place + 1) % LENGTHS_IN_A_STEP);
        Ok(&self.tables[place])
    }
}
