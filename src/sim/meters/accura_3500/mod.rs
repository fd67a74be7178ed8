//! A simulated Accura3500.

use crate::{
    protocol::Request,
    sim::{Answer, Context, GenericMeter, Load, SimulatedDevice},
};

/// A simulated [`Accura3500`](crate::Accura3500).
#[derive(Debug, Clone)]
pub struct Accura3500(GenericMeter);

impl Accura3500 {
    /// A meter on the default load.
    pub fn new() -> Self {
        Self(GenericMeter::new::<crate::Accura3500>())
    }
}

impl Default for Accura3500 {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for Accura3500 {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.0.answer(request, context)
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.0.set_load(load, context);
    }
}
