//! A simulated Acm.

use crate::{
    protocol::Request,
    sim::{Answer, Context, GenericMeter, Load, SimulatedDevice},
};

/// A simulated [`Acm`](crate::Acm).
#[derive(Debug, Clone)]
pub struct Acm(GenericMeter);

impl Acm {
    /// A meter on the default load.
    pub fn new() -> Self {
        Self(GenericMeter::new::<crate::Acm>())
    }
}

impl Default for Acm {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for Acm {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.0.answer(request, context)
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.0.set_load(load, context);
    }
}
