//! All controllers side by side, since the host may change from one to another between calls.

use super::interface::Control;
use super::threshold::Threshold;
use super::tolerance::Tolerance;
use crate::settings::Controller;

#[derive(Clone, Default)]
struct Off;

impl Control for Off {}

#[derive(Clone, Default)]
pub struct Controllers {
    pub tolerance: Tolerance,
    pub threshold: Threshold,
    off: Off,
}

impl Controllers {
    pub fn get(&mut self, controller: Controller) -> &mut dyn Control {
        match controller {
            Controller::Tolerance => &mut self.tolerance,
            Controller::Threshold => &mut self.threshold,
            Controller::Off => &mut self.off,
        }
    }
}
