//! Sampled voltages and currents.

use crate::{
    Error, ErrorKind, Result,
    map::{Block, Linear, Phases, Reading, Scales, Value, Words},
    meters::accura_3500::{formats::SAMPLES, numbering::reg},
    protocol::Span,
    units::{Amperes, Measure, Volts},
};

const VALID_CYCLES: u16 = reg(20457);

crate::block! {
    pub(crate) struct Capture {
        /// Each cycle of 0.2 s.
        cycle: [Cycle; 12] = block at reg(31001);
    }

    pub(crate) struct Cycle {
        /// Volts for each count of a sample.
        voltage_scale: Phases<f64> = f32 at 0;
        /// Samples of the voltage.
        voltage: Phases<Option<i16>> = format(&SAMPLES) at 6;
        /// Amperes for each count of a sample.
        current_scale: Phases<f64> = f32 at 390;
        /// Samples of the current.
        current: Phases<Option<i16>> = format(&SAMPLES) at 396;
    }
}

/// Samples of each input.
///
/// The current map gives 0.2 s: ten cycles at 50 Hz, twelve at 60 Hz. The old map gives 64 samples.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Waveform {
    /// Voltage from phase to neutral.
    pub voltage: Phases<Vec<Volts>>,
    /// Current.
    pub current: Phases<Vec<Amperes>>,
}

impl Waveform {
    /// How many samples make one cycle on the current map.
    pub const SAMPLES_PER_CYCLE: usize = 128;

    /// In pairs of registers, so that any request limit can read them.
    pub(super) fn spans() -> Vec<Span> {
        let mut spans = Vec::new();
        for span in Capture::layout().spans() {
            spans.extend(span.addresses().step_by(2).map(|address| Span::new(address, 2)));
        }
        spans.push(Span::new(VALID_CYCLES, 1));
        spans
    }

    pub(super) fn decode(words: &Words) -> Result<Self> {
        let cycles = words.word(VALID_CYCLES).unwrap_or(0);
        if !(1..=12).contains(&cycles) {
            return Err(invalid(format!(
                "register 20457 counts {cycles} valid cycles, not 1 to 12"
            )));
        }
        let mut waveform = Self { voltage: Phases::default(), current: Phases::default() };
        let (volts, amperes) = (&mut waveform.voltage, &mut waveform.current);
        // Each cycle declares three scales and three runs of samples, twice.
        for cycle in Capture::layout().registers().chunks(12).take(cycles.into()) {
            let (voltage, current) = cycle.split_at(6);
            extend([&mut volts.a, &mut volts.b, &mut volts.c], voltage, words)?;
            extend([&mut amperes.a, &mut amperes.b, &mut amperes.c], current, words)?;
        }
        Ok(waveform)
    }

    /// Each sample by name, such as `voltage.a.1`.
    pub fn readings(&self) -> Vec<Reading> {
        fn list<T: Measure>(name: &str, phases: &Phases<Vec<T>>, readings: &mut Vec<Reading>) {
            for (phase, samples) in [("a", &phases.a), ("b", &phases.b), ("c", &phases.c)] {
                for (index, sample) in samples.iter().enumerate() {
                    let value = Value::number(sample.get(), Some(T::UNIT));
                    readings.push(Reading::derived(format!("{name}.{phase}.{}", index + 1), value));
                }
            }
        }
        let mut readings = Vec::new();
        list("voltage", &self.voltage, &mut readings);
        list("current", &self.current, &mut readings);
        readings
    }
}

fn extend<T: Measure>(
    phases: [&mut Vec<T>; 3],
    registers: &[crate::map::Register],
    words: &Words,
) -> Result<()> {
    let (scales, runs) = registers.split_at(3);
    for ((samples, scale), run) in phases.into_iter().zip(scales).zip(runs) {
        let factor = scale.decode(words, 0, &Scales::default())?.as_f64();
        let factor =
            factor.ok_or_else(|| invalid(format!("`{}` is not a number", scale.name())))?;
        let factor = Linear::decimal(factor);
        let counts = words.get(run.span()).unwrap_or_default().iter();
        samples.extend(counts.map(|count| T::new(factor.apply((*count as i16).into()))));
    }
    Ok(())
}

fn invalid(why: String) -> Error {
    Error::new(ErrorKind::InvalidData, format!("the waveform is not valid: {why}"))
}
