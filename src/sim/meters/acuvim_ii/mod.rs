//! A simulated AcuvimII.

use crate::{
    protocol::Request,
    sim::{Answer, Context, GenericMeter, Load, SimulatedDevice},
};

/// A simulated [`AcuvimII`](crate::AcuvimII).
#[derive(Debug, Clone)]
pub struct AcuvimII(GenericMeter);

impl AcuvimII {
    /// A meter on the default load.
    pub fn new() -> Self {
        let words = crate::sim::Registers::new()
            .with_zeros(crate::protocol::Span::new(0x1000, 0x40))
            .with(0x1005, &[0, 4000, 4000, 600, 5])
            .with(0x101D, &[1])
            .words;
        let scales =
            crate::meters::acuvim_ii::internals::decode_scaling(&words, &Default::default())
                .map(|scaling| scaling.scales())
                .unwrap_or_default();
        Self(
            GenericMeter::new::<crate::AcuvimII>()
                .with(0x1005, &[0, 4000, 4000, 600, 5])
                .with(0x101D, &[1])
                .with_scales(scales),
        )
    }
}

impl Default for AcuvimII {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for AcuvimII {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.0.answer(request, context)
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.0.set_load(load, context);
    }
}
