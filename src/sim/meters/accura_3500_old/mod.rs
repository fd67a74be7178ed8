//! A simulated Accura3500Old.

use crate::{
    protocol::Request,
    sim::{Answer, Context, GenericMeter, Load, SimulatedDevice},
};

/// A simulated [`Accura3500Old`](crate::Accura3500Old).
#[derive(Debug, Clone)]
pub struct Accura3500Old(GenericMeter);

impl Accura3500Old {
    /// A meter on the default load.
    pub fn new() -> Self {
        Self(GenericMeter::new::<crate::Accura3500Old>())
    }
}

impl Default for Accura3500Old {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for Accura3500Old {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.0.answer(request, context)
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.0.set_load(load, context);
    }
}
