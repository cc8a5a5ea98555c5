//! How large the flow can have made an error, in closed form.

use crate::archive::Archive;
use crate::error::Result;
use crate::field::{Basis, LadderMap, Square};
use num_complex::Complex64;
use std::f64::consts::FRAC_2_PI;

/// Errors reach this many modes beyond the basis.
const BEYOND: usize = 2;

/// The norm of the flow so far, on the functions near the first basis.
#[derive(Clone, Copy)]
pub struct Gain {
    /// Its factor is that of the first norm too.
    whole: LadderMap,
    /// The logarithm of what a function that fills the first basis can gain on a Gaussian under diffusion.
    log_breadth: f64,
}

impl Gain {
    pub fn new(basis: &Basis, norm: f64) -> Self {
        let mut whole = LadderMap::identity(basis.len());
        whole.log_factor = norm.max(f64::MIN_POSITIVE).ln().into();
        let breadths = basis
            .iter()
            .map(|axis| (FRAC_2_PI * (axis.modes() + BEYOND) as f64).ln_1p());
        Gain {
            whole,
            log_breadth: 0.25 * breadths.sum::<f64>(),
        }
    }

    /// After one more `map`, beside which errors grew by `exp(log_growth)`.
    pub fn after(&self, map: &LadderMap, log_growth: f64) -> Self {
        let mut whole = self.whole.then(map);
        whole.log_factor = (whole.log_factor.re + log_growth).into();
        Gain { whole, ..*self }
    }

    /// How much the modes above the first have faded: 1 where nothing dissipates.
    pub fn contraction(&self) -> f64 {
        let size = self.whole.mixing.inverse().1.norm();
        if size.is_finite() { size } else { 0.0 }
    }

    pub fn log_of_tails(&self) -> f64 {
        self.whole.log_gain_of_tails()
    }

    /// The logarithm of what the first solution would have become as a Gaussian.
    pub fn log_bulk(&self) -> f64 {
        self.whole.log_factor.re
    }

    /// The logarithm of the most that an error as large as the first solution has become.
    pub fn log_bound(&self) -> f64 {
        let breadth = (-0.5 * self.contraction().ln()).clamp(0.0, self.log_breadth);
        self.log_bulk() + breadth + self.log_of_tails()
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let LadderMap {
            mixing,
            pairing,
            shift,
            log_factor,
        } = &mut self.whole;
        let order = mixing.order;
        let rows = [mixing, pairing]
            .into_iter()
            .flat_map(|matrix: &mut Square| &mut matrix.rows[..order]);
        for row in rows.chain([shift]) {
            let mut parts =
                Vec::from_iter(row[..order].iter().flat_map(|entry| [entry.re, entry.im]));
            archive.finite("packet.map", &mut parts)?;
            (row.iter_mut().zip(parts.as_chunks().0))
                .for_each(|(entry, &[re, im])| *entry = Complex64::new(re, im));
        }
        archive.finite("packet.factor", std::slice::from_mut(&mut log_factor.re))?;
        archive.finite(
            "packet.breadth",
            std::slice::from_mut(&mut self.log_breadth),
        )?;
        match self.log_breadth >= 0.0 {
            true => Ok(()),
            false => Err(Archive::damaged("packet.breadth")),
        }
    }
}
