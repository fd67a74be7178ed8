//! What a log of the Acuvim IIR can record.

use std::sync::LazyLock;

use super::columns::quantities_of;
use crate::{
    Error, Result,
    driver::find_register,
    map::{Block, Layout, Register},
    meters::acuvim_ii::{io::*, later_scales, measurements::*, quality::*},
    protocol::Span,
};

/// The addresses that the manual allows in a log.
const RECORDABLE: [Span; 4] = [
    Span::inclusive(0x4000, 0x412B),
    Span::inclusive(0x4294, 0x42A8),
    Span::inclusive(0x4349, 0x4398),
    Span::inclusive(0x4500, 0x461B),
];

/// With the scales of the manual.
pub(super) static EARLY: LazyLock<Layout> = LazyLock::new(|| with(PowerQuality::layout()));
/// With the scales of later firmware.
pub(super) static LATER: LazyLock<Layout> = LazyLock::new(|| with(&later_scales::POWER_QUALITY));

fn with(power_quality: &Layout) -> Layout {
    quantities_of(&[
        ("measurements", Measurements::layout()),
        ("energy", Energy::layout()),
        ("phase_energy", PhaseEnergy::layout()),
        ("current_demand", CurrentDemand::layout()),
        ("power_quality", power_quality),
        ("harmonics", Harmonics::layout()),
        ("upper_harmonics", UpperHarmonics::layout()),
        ("sequence_components", SequenceComponents::layout()),
        ("phase_angles", PhaseAngles::layout()),
        ("pulse_counters", PulseCounters::layout()),
        ("analog_inputs", AnalogInputs::layout()),
        ("analog_outputs", AnalogOutputs::layout()),
    ])
}

/// Whether the quantity has another scale in [`LATER`] than in [`EARLY`].
pub(super) fn depends_on_firmware(name: &str) -> bool {
    name.contains(".k_factor.") || name.contains(".crest_factor.")
}

/// The quantity called `name`, if a log may be set up to record it. `current.a` means the
/// measurement, though a phase angle has that name too.
pub(super) fn find(name: &str) -> Result<&'static Register> {
    const WHAT: &str = "quantity for a log";
    let is_allowed = |it: &&Register| RECORDABLE.iter().any(|range| range.contains(it.span()));
    let allowed: Vec<_> = EARLY.registers().iter().filter(is_allowed).collect();
    let find = |name: &str| find_register(WHAT, name, &allowed);
    find(name).or_else(|_| find(&format!("measurements.{}", name.trim()))).or_else(|_| {
        let suffix = format!(".{}", name.trim());
        if allowed.iter().any(|it| it.name().ends_with(&suffix)) {
            // The name is ambiguous, and this error says so.
            return find(name);
        }
        // People mostly leave the block out, so suggest the short names too.
        let full = allowed.iter().map(|it| it.name());
        let short = full.clone().filter_map(|full| Some(full.split_once('.')?.1));
        Err(Error::unknown_name(WHAT, name, short.chain(full)))
    })
}
