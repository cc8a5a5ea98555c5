//! The parameters of the threshold controller, for one axis.

/// The ways in which the center may move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Both,
    Left,
    Right,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ThresholdSettings {
    pub move_direction: Direction,
    /// mu > 1: move when an exterior indicator has grown by this factor.
    pub move_threshold: f64,
    /// delta > 0: moves are multiples of this.
    pub move_step: f64,
    /// d_max > 0: the longest move in one adaptation.
    pub move_max: f64,
    pub scale_enabled: bool,
    /// 0 < q < 1: the scale changes by powers of this.
    pub scale_ratio: f64,
    /// nu >= 1: widen the basis when the frequency indicator has grown by this factor.
    pub scale_threshold: f64,
    pub scale_min: f64,
    pub scale_max: f64,
    pub order_enabled: bool,
    /// eta > 1: refine when the frequency indicator has grown by this factor.
    pub order_refine: f64,
    /// eta_0 > 1: coarsen when it has shrunk by this factor.
    pub order_coarsen: f64,
    /// gamma >= 1: each refinement multiplies eta by this.
    pub order_growth: f64,
    /// N_max >= 1: the most modes added in one adaptation.
    pub order_max_increase: usize,
    /// Coarsening stops here.
    pub order_min: usize,
}

/// The values of the paper's Example 1.
impl Default for ThresholdSettings {
    fn default() -> Self {
        ThresholdSettings {
            move_direction: Direction::Both,
            move_threshold: 1.00005,
            move_step: 1e-4,
            move_max: 0.01,
            scale_enabled: true,
            scale_ratio: 0.99,
            scale_threshold: 1.02,
            scale_min: 0.2,
            scale_max: 5.0,
            order_enabled: true,
            order_refine: 1.05,
            order_coarsen: 1.02,
            order_growth: 1.02,
            order_max_increase: 6,
            // The least order at which the frequency indicator sees an even and an odd mode.
            order_min: 6,
        }
    }
}
