//! Energy counters that can be preset and cleared, and that wrap.

use std::collections::HashMap;

use crate::{
    map::{Block, Register, Scales, Value, Words},
    meters::acuvim::scaling::ENERGY,
    protocol::Span,
    sim::image::Image,
};

const WRAPS_AT: f64 = 1e9;

crate::block! {
    struct OneCount {
        /// What a count stands for, on the primary side.
        energy: f64 = u16 at 0, by(ENERGY);
    }
}

/// How far each counter has been moved from what the load has used. Each moves alone, so presetting
/// the import leaves the total as it is.
///
/// Counters go by their names within a block, and `used` gives the load's own figure for a name.
#[derive(Debug, Clone, Default)]
pub struct Presets(HashMap<String, f64>);

impl Presets {
    /// What a counter shows, in whole counts.
    pub fn value(&self, name: &str, used: f64, scales: &Scales) -> Option<Value> {
        let step = OneCount::decode(&Words::from_run(0, vec![1]), scales).ok()?.energy;
        let counts = (used + self.0.get(name).unwrap_or(&0.0)) / step;
        // The small addition keeps a rounding error from taking one count off a preset.
        let whole = (counts + 1e-4_f64.copysign(counts)).trunc();
        Some(Value::number(whole % WRAPS_AT * step, None))
    }

    /// Takes over the counters of a layout that a write to `span` has touched.
    pub fn take_written(
        &mut self,
        counters: &[Register],
        span: Span,
        image: &Image,
        used: impl Fn(&str) -> Option<f64>,
    ) {
        for counter in counters.iter().filter(|counter| counter.span().overlaps(span)) {
            let written = counter.decode(image.words(), 0, &image.scales).unwrap_or_default();
            if let Some((written, used)) = written.as_f64().zip(used(counter.name())) {
                self.0.insert(counter.name().to_owned(), written - used);
            }
        }
    }

    /// Sets the counters of a layout to zero.
    pub fn clear(&mut self, counters: &[Register], used: impl Fn(&str) -> Option<f64>) {
        let zeroed = |counter: &Register| Some((counter.name().to_owned(), -used(counter.name())?));
        self.0.extend(counters.iter().filter_map(zeroed));
    }
}
