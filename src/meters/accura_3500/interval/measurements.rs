//! What an interval holds of the meter's own measurements.

use crate::{
    Error, ErrorKind, Result,
    map::{Linear, Lines, Phases, Phasor, Scales, Sequences, Series, Words},
    meters::accura_3500::{
        formats::{ENERGY, TEMPERATURE},
        numbering::reg,
    },
    units::*,
};

pub(crate) const ENERGY_UNIT: u16 = reg(20591);

crate::block! {
    /// Basic measurements, averaged over an interval.
    pub struct Measurements {
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = f32 at reg(20001);
        /// The mean of the phase voltages.
        voltage_average: Volts = f32 at reg(20007);
        /// The vector sum of the phase voltages.
        residual_voltage: Volts = f32 at reg(20009);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = f32 at reg(20011);
        /// The mean of the line voltages.
        line_voltage_average: Volts = f32 at reg(20017);
        /// Current.
        current: Phases<Amperes> = f32 at reg(20019);
        /// The mean of the currents.
        current_average: Amperes = f32 at reg(20025);
        /// The vector sum of the currents.
        residual_current: Amperes = f32 at reg(20027);
        /// Line frequency.
        frequency: Hertz = f32 at reg(20057);
        /// Active power.
        active_power: Phases<Watts> = f32 at reg(20095), times(1000);
        /// Active power of all phases.
        active_power_total: Watts = f32 at reg(20101), times(1000);
        /// Reactive power.
        reactive_power: Phases<Vars> = f32 at reg(20103), times(1000);
        /// Reactive power of all phases.
        reactive_power_total: Vars = f32 at reg(20109), times(1000);
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = f32 at reg(20111), times(1000);
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = f32 at reg(20117), times(1000);
        /// Power factor.
        power_factor: Phases<f64> = f32 at reg(20119);
        /// Power factor of all phases.
        power_factor_total: f64 = f32 at reg(20125);
        /// Whether the current leads or lags.
        angle_status: Phases<AngleStatus> = u16 at reg(20135);
        /// The same for all phases.
        angle_status_total: AngleStatus = u16 at reg(20138);
    }

    /// Voltages and currents, with their means and vector sums.
    pub struct Fundamentals {
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = f32 at 0;
        /// The mean of the phase voltages.
        voltage_average: Volts = f32 at 6;
        /// The vector sum of the phase voltages.
        residual_voltage: Volts = f32 at 8;
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = f32 at 10;
        /// The mean of the line voltages.
        line_voltage_average: Volts = f32 at 16;
        /// Current.
        current: Phases<Amperes> = f32 at 18;
        /// The mean of the currents.
        current_average: Amperes = f32 at 24;
        /// The vector sum of the currents.
        residual_current: Amperes = f32 at 26;
    }

    /// Fundamentals, distortion, unbalance and sequence components.
    pub struct PowerQuality {
        /// The measurements without their harmonics.
        fundamental: Fundamentals = block at reg(20029);
        /// Total harmonic distortion of the phase voltages.
        voltage_thd: Phases<Percent> = f32 at reg(20059);
        /// Total harmonic distortion of the line voltages.
        line_voltage_thd: Lines<Percent> = f32 at reg(20065);
        /// Total harmonic distortion of the currents.
        current_thd: Phases<Percent> = f32 at reg(20071);
        /// Total demand distortion of the currents.
        current_tdd: Phases<Percent> = f32 at reg(20077);
        /// Crest factor of the currents.
        crest_factor: Phases<f64> = f32 at reg(20083);
        /// K factor of the currents.
        k_factor: Phases<f64> = f32 at reg(20089);
        /// How far a phase voltage strays from the mean.
        voltage_unbalance: Percent = f32 at reg(20139);
        /// How far a line voltage strays from the mean.
        line_voltage_unbalance: Percent = f32 at reg(20141);
        /// Zero-sequence voltage over positive.
        voltage_zero_unbalance: Percent = f32 at reg(20143);
        /// Negative-sequence voltage over positive.
        voltage_negative_unbalance: Percent = f32 at reg(20145);
        /// Sequence components of the phase voltages.
        voltage_sequence: Sequences<Volts> = f32 at reg(20147);
        /// The positive sequence of the line voltages.
        line_voltage_positive: Volts = f32 at reg(20153);
        /// The negative sequence of the line voltages.
        line_voltage_negative: Volts = f32 at reg(20155);
        /// How far a current strays from the mean.
        current_unbalance: Percent = f32 at reg(20157);
        /// Zero-sequence current over positive.
        current_zero_unbalance: Percent = f32 at reg(20159);
        /// Negative-sequence current over positive.
        current_negative_unbalance: Percent = f32 at reg(20161);
        /// Sequence components of the currents.
        current_sequence: Sequences<Amperes> = f32 at reg(20163);
    }

    /// The meter's own temperature.
    pub struct Temperature {
        /// Inside the meter.
        internal: Celsius = f32 at reg(20169), by(TEMPERATURE);
    }

    /// Energy counters at the end of an interval. Each has 32 bits, in kWh or in Wh.
    pub struct Energy {
        /// Active energy drawn from the supply.
        active_import: WattHours = u32 at reg(20251), by(ENERGY);
        /// Active energy fed into the supply.
        active_export: WattHours = u32 at reg(20253), by(ENERGY);
        /// Active import plus export.
        active_total: WattHours = u32 at reg(20255), by(ENERGY);
        /// Active import less export.
        active_net: WattHours = i32 at reg(20257), by(ENERGY);
        /// Reactive energy in each quadrant.
        reactive_quadrant: [VarHours; 4] = u32 at reg(20259), by(ENERGY);
        /// Positive reactive energy: quadrants 1 and 2.
        reactive_import: VarHours = u32 at reg(20267), by(ENERGY);
        /// Negative reactive energy: quadrants 3 and 4.
        reactive_export: VarHours = u32 at reg(20269), by(ENERGY);
        /// Reactive import plus export.
        reactive_total: VarHours = u32 at reg(20271), by(ENERGY);
        /// Reactive import less export.
        reactive_net: VarHours = i32 at reg(20273), by(ENERGY);
        /// Apparent energy.
        apparent: VoltAmpereHours = u32 at reg(20275), by(ENERGY);
        /// The step by which the counters move. The values here are in base units either way.
        resolution: EnergyUnit = u16 at ENERGY_UNIT;
    }

    /// Voltages and currents as complex numbers.
    pub struct Phasors {
        /// Voltage from phase to neutral.
        voltage: Phases<Phasor<Volts>> = f32 at reg(20277);
        /// Voltage from phase to phase.
        line_voltage: Lines<Phasor<Volts>> = f32 at reg(20289);
        /// Current.
        current: Phases<Phasor<Amperes>> = f32 at reg(20301);
    }

    /// The RMS value of each cycle of 0.2 s. At 50 Hz the last two are `None`.
    pub struct Trends {
        /// Voltage from phase to neutral.
        voltage: Phases<[Option<Volts>; 12]> = f32 at reg(20313);
        /// Current.
        current: Phases<[Option<Amperes>; 12]> = f32 at reg(20385);
        /// How many of the cycles are valid.
        valid_cycles: u16 = u16 at reg(20457);
    }

    /// Demand, and what it is heading for.
    pub struct Demand {
        /// What the running demand period will come to.
        predicted: DemandValues = block at reg(20459);
        /// The last demand period.
        present: DemandValues = block at reg(20491);
    }

    /// Current and power over a demand period.
    pub struct DemandValues {
        /// Current.
        current: Phases<Amperes> = f32 at 0;
        /// The mean of the currents.
        current_average: Amperes = f32 at 6;
        /// Active power.
        active_power: Phases<Watts> = f32 at 8, times(1000);
        /// Active power of all phases.
        active_power_total: Watts = f32 at 14, times(1000);
        /// Reactive power.
        reactive_power: Phases<Vars> = f32 at 16, times(1000);
        /// Reactive power of all phases.
        reactive_power_total: Vars = f32 at 22, times(1000);
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = f32 at 24, times(1000);
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = f32 at 30, times(1000);
    }

    /// Harmonics from DC to the 50th, as the meter gives them. Its manual states no unit.
    pub struct Harmonics {
        /// Of the voltages.
        voltage: Phases<Series<f64, 0, 50>> = f32 at reg(30001);
        /// Of the currents.
        current: Phases<Series<f64, 0, 50>> = f32 at reg(30307);
    }
}

crate::codes! {
    /// Whether the current leads or lags.
    pub enum AngleStatus {
        /// Neither.
        None = 0 "none",
        /// It leads.
        Lead = 1 "lead",
        /// It lags.
        Lag = 2 "lag",
        /// There is no load.
        NoLoad = 3 "no-load",
    }

    /// The unit of the meter's 32-bit energy counters.
    pub enum EnergyUnit {
        /// kWh, kvarh and kVAh.
        Kilo = 0 "kwh",
        /// Wh, varh and VAh.
        Base = 1 "wh",
    }
}

/// Adds the energy unit that was fetched with the counters.
pub(crate) fn with_energy_unit(scales: Scales, words: &Words) -> Result<Scales> {
    match words.word(ENERGY_UNIT).map(EnergyUnit::from_code) {
        Some(EnergyUnit::Kilo) => Ok(scales.with(ENERGY, Linear::ratio(1000.0, 1.0))),
        Some(EnergyUnit::Base) => Ok(scales.with(ENERGY, Linear::ONE)),
        Some(EnergyUnit::Other(code)) => {
            let message = format!("the energy unit (register 20591) is {code}, not 0 or 1");
            Err(Error::new(ErrorKind::InvalidData, message).with_hint("check the model"))
        }
        None => Ok(scales),
    }
}

impl Trends {
    pub(super) fn without_stale_cycles(self) -> Self {
        fn cut<T>(mut cycles: [Option<T>; 12], valid: u16) -> [Option<T>; 12] {
            cycles.iter_mut().skip(valid.into()).for_each(|cycle| *cycle = None);
            cycles
        }
        let Self { voltage, current, valid_cycles } = self;
        Self {
            voltage: voltage.map(|cycles| cut(cycles, valid_cycles)),
            current: current.map(|cycles| cut(cycles, valid_cycles)),
            valid_cycles,
        }
    }
}

impl Harmonics {
    /// Each harmonic of the voltages as a share of its fundamental. `None` where there is none.
    pub fn voltage_shares(&self) -> Phases<Series<Option<Percent>, 0, 50>> {
        self.voltage.clone().map(shares)
    }

    /// Each harmonic of the currents as a share of its fundamental. `None` where there is none.
    pub fn current_shares(&self) -> Phases<Series<Option<Percent>, 0, 50>> {
        self.current.clone().map(shares)
    }
}

fn shares(orders: Series<f64, 0, 50>) -> Series<Option<Percent>, 0, 50> {
    Series::from_fn(|order| {
        Some(Percent(100.0 * orders[order] / orders[1])).filter(|share| share.0.is_finite())
    })
}
