//! A simulated AcuvimLLegacy.

use crate::{
    protocol::Request,
    sim::{Answer, Context, GenericMeter, Load, SimulatedDevice},
};

/// A simulated [`AcuvimLLegacy`](crate::AcuvimLLegacy).
#[derive(Debug, Clone)]
pub struct AcuvimLLegacy(GenericMeter);

impl AcuvimLLegacy {
    /// A meter on the default load.
    pub fn new() -> Self {
        Self(GenericMeter::new::<crate::AcuvimLLegacy>())
    }
}

impl Default for AcuvimLLegacy {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for AcuvimLLegacy {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.0.answer(request, context)
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.0.set_load(load, context);
    }
}
