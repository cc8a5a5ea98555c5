//! Short chords of a shape that no switch shows.
//!
//! Near a corner or a tangent, a line crosses the shape between two of its nodes. The jumps found on
//! the lines nearby tell where.

/// The lines of one plane that had such chords: where each lies, ascending, and their middles.
#[derive(Default)]
pub struct Chords(Vec<(f64, Vec<f64>)>);

/// Chords of one line that are followed.
const MOST_CHORDS: usize = 16;

impl Chords {
    /// Notes the `jumps` on the line at `y` that lie within `short` of one another.
    pub fn note(&mut self, y: f64, mut jumps: Vec<f64>, short: f64) {
        jumps.sort_by(f64::total_cmp);
        let chords = jumps.windows(2).filter(|pair| pair[1] - pair[0] < short);
        let middles = Vec::from_iter(
            chords
                .map(|pair| 0.5 * (pair[0] + pair[1]))
                .take(MOST_CHORDS),
        );
        if !middles.is_empty() {
            self.0
                .insert(self.0.partition_point(|line| line.0 < y), (y, middles));
        }
    }

    /// Where the chords on either side lead on the line at `y`.
    pub fn expected(&self, y: f64) -> Vec<f64> {
        let mut places = Vec::new();
        let next = self.0.partition_point(|line| line.0 < y);
        for (index, is_above) in [(next.wrapping_sub(1), false), (next, true)] {
            let Some((near, middles)) = self.0.get(index) else {
                continue;
            };
            // A slope is taken over no less than the distance that it is to bridge, if there is room.
            let beyond = self.0.partition_point(|line| line.0 < 2.0 * near - y);
            let (far, others) = match is_above {
                true => &self.0[beyond.min(self.0.len() - 1)],
                false => &self.0[beyond.saturating_sub(1)],
            };
            let reach = Some((y - near) / (near - far)).filter(|reach| reach.is_finite());
            for &middle in middles {
                let shifts = others.iter().map(|other| middle - other);
                let shift = shifts.min_by(|a, b| a.abs().total_cmp(&b.abs()));
                places.push(middle + shift.unwrap_or(0.0) * reach.unwrap_or(0.0));
            }
        }
        places
    }
}
