//! The 16 alarm channels and their records.

use std::time::Duration;

use jiff::civil::DateTime;

use crate::{
    codec::TimeLayout,
    map::{Block, Reading, Spec, Value},
    meters::acuvim::shared::{integer::*, parameters},
    units::Quantity,
};

/// Holds the slot of the newest alarm record.
pub(super) const NEWEST_ALARM: u16 = 0x1032;

crate::block! {
    /// The settings that apply to all alarm channels. Index 0 of an array is channel 1.
    pub struct AlarmSettings {
        /// Whether alarms are on at all.
        enabled: bool = u16 at 0x1046, rw;
        /// Whether the backlight flashes in alarm.
        flash: bool = u16 at 0x1047, rw;
        /// Whether the channel is on.
        channel_enabled: [bool; 16] = bit(0) at 0x1048, rw;
        /// Whether the pair of channels must both be in alarm.
        pair_and: [bool; 8] = bit(0) at 0x1049, rw;
        /// For each digital output, whether the channel drives it.
        output: [[bool; 16]; 4] = bit(0) at 0x104A, rw, stride(1);
    }

    /// Every alarm channel.
    pub struct AlarmChannels {
        /// The channels. Index 0 is channel 1.
        channel: [AlarmChannel; 16] = block at 0x104E;
    }

    /// What one alarm channel watches.
    pub struct AlarmChannel {
        /// The quantity that is watched.
        parameter: Parameter = u16 at 0, rw;
        /// How it is compared with the setpoint.
        comparison: Comparison = u16 at 1, rw;
        /// The limit, on the primary side and in the unit of the parameter.
        setpoint: Quantity = u16 at 2, rw, selected_by(-2, Parameter::spec);
        /// How long the condition must last, in steps of 10 ms.
        delay: Duration = u16 at 3, per(100), rw, range(0, 30);
        /// The relay that it drives, or 0 for none.
        relay: u16 = u16 at 4, rw, range(0, 8);
    }

    pub(super) struct AlarmRing {
        record: [AlarmRecord; 16] = block at 0x42A9, whole;
    }

    /// An alarm that began or ended.
    pub struct AlarmRecord {
        /// The status word: bit 0 is set if the alarm began, and bit 1 if it was one of a pair.
        status: u16 = u16 at 0;
        /// The quantity that was watched.
        parameter: Parameter = u16 at 1;
        /// Its value, scaled by today's ratios.
        value: Quantity = u16 at 2, selected_by(-1, Parameter::spec);
        /// When it happened, unless the meter has stored no valid date.
        time: Option<DateTime> = time(TimeLayout::WordsMillis) at 3;
    }
}

impl AlarmRecord {
    /// Whether the alarm began, rather than ended.
    pub fn began(&self) -> bool {
        self.status & 1 != 0
    }

    /// Whether its channel was one of a pair that must both be in alarm.
    pub fn is_paired(&self) -> bool {
        self.status & 2 != 0
    }

    /// Its fields, with the bits of the status word by name.
    pub(super) fn listed(&self) -> Vec<Reading> {
        let state = Value::Code(if self.began() { "began" } else { "ended" });
        let bits = [("state", state), ("paired", Value::Bool(self.is_paired()))];
        let mut readings = self.readings();
        readings.splice(1..1, bits.map(|(name, value)| Reading::derived(name, value)));
        readings
    }
}

crate::codes! {
    /// When a channel is in alarm.
    pub enum Comparison {
        /// Above the setpoint.
        Above = 1 "above",
        /// At the setpoint.
        Equal = 2 "equal",
        /// Below the setpoint.
        Below = 3 "below",
    }
}

parameters! {
    /// A quantity that an alarm can watch. Analog outputs can follow those up to `PowerFactorTotal`.
    pub enum Parameter {
        Frequency = 0 "frequency" => hertz(),
        VoltageA = 1 "voltage.a" => volts(),
        VoltageB = 2 "voltage.b" => volts(),
        VoltageC = 3 "voltage.c" => volts(),
        VoltageAverage = 4 "voltage_average" => volts(),
        LineVoltageAb = 5 "line_voltage.ab" => volts(),
        LineVoltageBc = 6 "line_voltage.bc" => volts(),
        LineVoltageCa = 7 "line_voltage.ca" => volts(),
        LineVoltageAverage = 8 "line_voltage_average" => volts(),
        CurrentA = 9 "current.a" => amperes(),
        CurrentB = 10 "current.b" => amperes(),
        CurrentC = 11 "current.c" => amperes(),
        CurrentAverage = 12 "current_average" => amperes(),
        NeutralCurrent = 13 "neutral_current" => amperes(),
        ActivePowerA = 14 "active_power.a" => watts(),
        ActivePowerB = 15 "active_power.b" => watts(),
        ActivePowerC = 16 "active_power.c" => watts(),
        ActivePowerTotal = 17 "active_power_total" => watts(),
        ReactivePowerA = 18 "reactive_power.a" => vars(),
        ReactivePowerB = 19 "reactive_power.b" => vars(),
        ReactivePowerC = 20 "reactive_power.c" => vars(),
        ReactivePowerTotal = 21 "reactive_power_total" => vars(),
        ApparentPowerA = 22 "apparent_power.a" => volt_amperes(),
        ApparentPowerB = 23 "apparent_power.b" => volt_amperes(),
        ApparentPowerC = 24 "apparent_power.c" => volt_amperes(),
        ApparentPowerTotal = 25 "apparent_power_total" => volt_amperes(),
        PowerFactorA = 26 "power_factor.a" => power_factor(),
        PowerFactorB = 27 "power_factor.b" => power_factor(),
        PowerFactorC = 28 "power_factor.c" => power_factor(),
        PowerFactorTotal = 29 "power_factor_total" => power_factor(),
        VoltageUnbalance = 30 "voltage_unbalance" => unbalance(),
        CurrentUnbalance = 31 "current_unbalance" => unbalance(),
        LoadNature = 32 "load_nature" => Spec::u16(),
        VoltageThdA = 33 "voltage_thd.a" => distortion(),
        VoltageThdB = 34 "voltage_thd.b" => distortion(),
        VoltageThdC = 35 "voltage_thd.c" => distortion(),
        VoltageThdAverage = 36 "voltage_thd_average" => distortion(),
        CurrentThdA = 37 "current_thd.a" => distortion(),
        CurrentThdB = 38 "current_thd.b" => distortion(),
        CurrentThdC = 39 "current_thd.c" => distortion(),
        CurrentThdAverage = 40 "current_thd_average" => distortion(),
        AnalogInput1 = 41 "analog_input.1" => sample(),
        AnalogInput2 = 42 "analog_input.2" => sample(),
        AnalogInput3 = 43 "analog_input.3" => sample(),
        AnalogInput4 = 44 "analog_input.4" => sample(),
        ActiveDemand = 45 "active_demand" => watts(),
        ReactiveDemand = 46 "reactive_demand" => vars(),
        ApparentDemand = 47 "apparent_demand" => volt_amperes(),
        CurrentDemandA = 48 "current_demand.a" => amperes(),
        CurrentDemandB = 49 "current_demand.b" => amperes(),
        CurrentDemandC = 50 "current_demand.c" => amperes(),
    }
}

fn sample() -> Spec {
    Spec::u16().raw_range(0, 4095).valid(0, 4095)
}
