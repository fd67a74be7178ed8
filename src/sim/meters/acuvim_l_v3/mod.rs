//! A simulated AcuvimLV3.

use crate::{
    protocol::Request,
    sim::{Answer, Context, GenericMeter, Load, SimulatedDevice},
};

/// A simulated [`AcuvimLV3`](crate::AcuvimLV3).
#[derive(Debug, Clone)]
pub struct AcuvimLV3(GenericMeter);

impl AcuvimLV3 {
    /// A meter on the default load.
    pub fn new() -> Self {
        Self(GenericMeter::new::<crate::AcuvimLV3>())
    }
}

impl Default for AcuvimLV3 {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for AcuvimLV3 {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.0.answer(request, context)
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.0.set_load(load, context);
    }
}
