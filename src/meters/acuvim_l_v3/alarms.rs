//! The two alarm channels and their log.

use std::time::Duration;

use jiff::civil::DateTime;

use crate::{
    codec::TimeLayout,
    map::Spec,
    meters::acuvim::shared::{integer::*, parameters},
    units::{Quantity, Unit},
};

crate::block! {
    /// The alarm settings.
    pub struct AlarmSettings {
        /// How long a condition must last, in steps of 300 ms.
        delay: Duration = u16 at 0x1909, times(3), per(10), rw, range(0, 76.5);
        /// The channels. Index 0 is channel 1.
        channel: [AlarmChannel; 2] = block at 0x190A;
        /// Whether the backlight flashes in alarm.
        flash: bool = u16 at 0x1910, on(0), rw;
    }

    /// What one alarm channel watches.
    pub struct AlarmChannel {
        /// The quantity that is watched.
        parameter: Parameter = u16 at 0, rw;
        /// How it is compared with the setpoint.
        comparison: Comparison = u16 at 1, rw;
        /// The limit, on the primary side and in the unit of the parameter.
        setpoint: Quantity = u16 at 2, rw, selected_by(-2, Parameter::spec);
    }

    pub(super) struct AlarmRing {
        record: [AlarmRecord; 16] = block at 0x3300, whole;
    }

    /// An alarm that began or ended.
    pub struct AlarmRecord {
        /// When it happened.
        time: Option<DateTime> = time(TimeLayout::BytesMillis) at 0;
        /// The alarm channel.
        channel: Channel = bits(8, 8) at 4;
        /// Whether the alarm began, rather than ended.
        began: bool = bits(0, 8) at 4;
        /// The quantity that was watched.
        parameter: Parameter = u16 at 5;
        /// Its value, scaled by today's ratios.
        value: Quantity = u16 at 6, selected_by(-1, recorded);
    }
}

/// A record holds its value as the setpoint is held, except that a phase sequence is an angle.
fn recorded(code: u16) -> Option<Spec> {
    match Parameter::from_code(code) {
        Parameter::ReversePhaseSequence => Some(Spec::u16().per(10).unit(Unit::Degree)),
        _ => Parameter::spec(code),
    }
}

crate::codes! {
    /// When a channel is in alarm.
    pub enum Comparison {
        /// Below the setpoint.
        Below = 0 "below",
        /// Above the setpoint.
        Above = 1 "above",
    }

    /// An alarm channel.
    pub enum Channel {
        /// Channel 1.
        One = 0 "channel_1",
        /// Channel 2.
        Two = 1 "channel_2",
    }
}

parameters! {
    /// A quantity that an alarm can watch.
    pub enum Parameter {
        None = 0 "none" => Spec::u16(),
        Frequency = 1 "frequency" => hertz(),
        VoltageA = 2 "voltage.a" => volts(),
        VoltageB = 3 "voltage.b" => volts(),
        VoltageC = 4 "voltage.c" => volts(),
        VoltageAverage = 5 "voltage_average" => volts(),
        LineVoltageAb = 6 "line_voltage.ab" => volts(),
        LineVoltageBc = 7 "line_voltage.bc" => volts(),
        LineVoltageCa = 8 "line_voltage.ca" => volts(),
        LineVoltageAverage = 9 "line_voltage_average" => volts(),
        CurrentA = 10 "current.a" => amperes(),
        CurrentB = 11 "current.b" => amperes(),
        CurrentC = 12 "current.c" => amperes(),
        NeutralCurrent = 14 "neutral_current" => neutral_amperes(),
        CurrentTotal = 15 "current_total" => amperes(),
        CurrentAverage = 16 "current_average" => amperes(),
        ActivePowerA = 17 "active_power.a" => watts(),
        ActivePowerB = 18 "active_power.b" => watts(),
        ActivePowerC = 19 "active_power.c" => watts(),
        ActivePowerTotal = 20 "active_power_total" => watts(),
        ReactivePowerA = 21 "reactive_power.a" => vars(),
        ReactivePowerB = 22 "reactive_power.b" => vars(),
        ReactivePowerC = 23 "reactive_power.c" => vars(),
        ReactivePowerTotal = 24 "reactive_power_total" => vars(),
        ApparentPowerA = 25 "apparent_power.a" => volt_amperes(),
        ApparentPowerB = 26 "apparent_power.b" => volt_amperes(),
        ApparentPowerC = 27 "apparent_power.c" => volt_amperes(),
        ApparentPowerTotal = 28 "apparent_power_total" => volt_amperes(),
        PowerFactorA = 29 "power_factor.a" => power_factor(),
        PowerFactorB = 30 "power_factor.b" => power_factor(),
        PowerFactorC = 31 "power_factor.c" => power_factor(),
        PowerFactorTotal = 32 "power_factor_total" => power_factor(),
        VoltageUnbalance = 33 "voltage_unbalance" => unbalance().raw_range(0, 1000),
        CurrentUnbalance = 34 "current_unbalance" => unbalance().raw_range(0, 1000),
        ActiveDemand = 35 "active_demand" => watts(),
        ReactiveDemand = 36 "reactive_demand" => vars(),
        ApparentDemand = 37 "apparent_demand" => volt_amperes(),
        CurrentDemandA = 38 "current_demand.a" => amperes(),
        CurrentDemandB = 39 "current_demand.b" => amperes(),
        CurrentDemandC = 40 "current_demand.c" => amperes(),
        NeutralCurrentDemand = 41 "neutral_current_demand" => neutral_amperes(),
        VoltageThdA = 42 "voltage_thd.a" => distortion(),
        VoltageThdB = 43 "voltage_thd.b" => distortion(),
        VoltageThdC = 44 "voltage_thd.c" => distortion(),
        VoltageThdAverage = 45 "voltage_thd_average" => distortion(),
        CurrentThdA = 46 "current_thd.a" => distortion(),
        CurrentThdB = 47 "current_thd.b" => distortion(),
        CurrentThdC = 48 "current_thd.c" => distortion(),
        NeutralCurrentThd = 49 "neutral_current_thd" => distortion(),
        CurrentThdAverage = 50 "current_thd_average" => distortion(),
        ReversePhaseSequence = 51 "reverse_phase_sequence" => Spec::u16().raw_range(0, 1),
    }
}
