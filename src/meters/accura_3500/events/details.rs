//! What each kind of event tells in each of its states.

use std::time::Duration;

use super::header::{
    EventKind::{self, *},
    EventState::{self, *},
};
use crate::{
    map::Phases,
    meters::accura_3500::{
        formats::TEMPERATURE, modules::kind::ModuleType, setup::measurement::Wiring,
        variants::variants,
    },
    units::{Amperes, Celsius, Volts},
};

variants! {
    /// The details of an event.
    EventDetails by (EventKind, EventState) {
        /// A fuse failed or a phase opened.
        ConnectionStart(ConnectionStart) = (FuseFail | PhaseOpen, Start),
        /// The phase is back.
        ConnectionEnd(ConnectionEnd) = (FuseFail | PhaseOpen, End),
        /// The phase is no longer watched.
        ConnectionOff(ConnectionOff) = (FuseFail | PhaseOpen, Off),
        /// A blackout began.
        BlackoutStart(BlackoutStart) = (Blackout, Start),
        /// A blackout ended.
        BlackoutEnd(BlackoutEnd) = (Blackout, End),
        /// The meter grew too hot.
        OvertemperatureStart(OvertemperatureStart) = (Overtemperature, Start),
        /// The meter has cooled.
        OvertemperatureEnd(OvertemperatureEnd) = (Overtemperature, End),
        /// A blackout or the temperature is no longer watched.
        Off(EventOff) = (Blackout | Overtemperature, Off),
        /// A module reports something.
        Module(ModuleEvent) = (Module, _),
    }
}

crate::block! {
    /// The start of a fuse failure or an open phase.
    pub struct ConnectionStart {
        /// The phase at fault.
        phase: Phase = u16 at 0;
        /// Which currents were seen.
        current: Phases<Presence> = bits(0, 2) at 1;
        /// Which voltages were seen.
        voltage: Phases<Presence> = bits(8, 2) at 1;
        /// How the meter was wired.
        wiring: Wiring = u16 at 4;
    }

    /// The end of a fuse failure or an open phase.
    pub struct ConnectionEnd {
        /// The phase that was at fault.
        phase: Phase = u16 at 0;
        /// Which currents were seen.
        current: Phases<Presence> = bits(0, 2) at 1;
        /// Which voltages were seen.
        voltage: Phases<Presence> = bits(8, 2) at 1;
        /// How long it lasted.
        duration: Duration = u32 at 2, per(1000);
        /// How the meter was wired.
        wiring: Wiring = u16 at 4;
    }

    /// Why a phase at fault is no longer watched.
    pub struct ConnectionOff {
        /// The phase at fault.
        phase: Phase = u16 at 0;
        /// Why.
        cause: OffCause = u16 at 1;
    }

    /// The start of a blackout.
    pub struct BlackoutStart {
        /// The voltages when it was first noticed.
        pickup_voltage: Phases<Volts> = f32 at 0;
        /// The currents when it was first noticed.
        pickup_current: Phases<Amperes> = f32 at 6;
        /// The voltages at its start.
        voltage: Phases<Volts> = f32 at 12;
        /// The currents at its start.
        current: Phases<Amperes> = f32 at 18;
    }

    /// The end of a blackout.
    pub struct BlackoutEnd {
        /// How long it lasted.
        duration: Duration = u32 at 0, per(1000);
        /// The voltages at its end.
        voltage: Phases<Volts> = f32 at 2;
        /// The currents at its end.
        current: Phases<Amperes> = f32 at 8;
    }

    /// The start of an overtemperature.
    pub struct OvertemperatureStart {
        /// The temperature at its start.
        temperature: Celsius = f32 at 0, by(TEMPERATURE);
    }

    /// The end of an overtemperature.
    pub struct OvertemperatureEnd {
        /// How long it lasted.
        duration: Duration = u32 at 0, per(1000);
        /// The highest temperature while it lasted.
        peak_temperature: Celsius = f32 at 2, by(TEMPERATURE);
    }

    /// Why an event is no longer watched.
    pub struct EventOff {
        /// Why.
        cause: OffCause = u16 at 0;
    }

    /// What a module reports.
    pub struct ModuleEvent {
        /// The module's id.
        module: u16 = u16 at 0;
        /// Its type.
        module_type: ModuleType = u16 at 1;
        /// The channel concerned.
        channel: u16 = u16 at 2;
        /// What is wrong.
        fault: ModuleFault = u16 at 3;
    }
}

crate::codes! {
    /// One phase.
    pub enum Phase {
        /// Phase A.
        A = 0 "a",
        /// Phase B.
        B = 1 "b",
        /// Phase C.
        C = 2 "c",
    }

    /// Whether a voltage or current was seen.
    pub enum Presence {
        /// It was not.
        Absent = 0 "absent",
        /// It was.
        Present = 1 "present",
        /// The meter could not tell.
        Undecidable = 2 "undecidable",
    }

    /// Why an event stopped being watched.
    pub enum OffCause {
        /// No cause is given.
        Invalid = 0 "invalid",
        /// Its setup was changed.
        SetupChanged = 1 "setup-changed",
        /// Its setup failed a check.
        SetupCheckFailed = 2 "setup-check-failed",
        /// The module was disconnected.
        ModuleDisconnected = 3 "module-disconnected",
        /// The module is of another type.
        ModuleTypeMismatch = 4 "module-type-mismatch",
    }

    /// What is wrong with a module.
    pub enum ModuleFault {
        /// The two circuits of a digital input disagree.
        InputDuality = 12 "input-duality",
    }
}
