//! What every event has.

use jiff::Timestamp;

use crate::meters::accura_3500::{formats::MILLISECONDS, numbering::reg};

crate::block! {
    /// What every event has.
    pub struct EventHeader {
        /// Its place in the meter's buffer. After 9999 comes 0.
        index: u16 = u16 at reg(50013);
        /// Its number on the device that raised it.
        number: u16 = u16 at reg(50014);
        /// When it happened.
        time: Option<Timestamp> = format(&MILLISECONDS) at reg(50015);
        /// 0 for the meter, or the id of a module.
        device: u16 = u16 at reg(50018);
        /// What happened.
        kind: EventKind = u16 at reg(50019);
        /// Which way a limit was crossed.
        crossing: Crossing = u16 at reg(50020);
        /// Whether it began or ended.
        state: EventState = u16 at reg(50021);
        /// Whether its details are valid.
        valid: bool = u16 at reg(50023), on(1);
    }
}

crate::codes! {
    /// What an event is about.
    pub enum EventKind {
        /// Current flows in a phase that has no voltage.
        FuseFail = 200 "fuse-fail",
        /// A phase has neither voltage nor current.
        PhaseOpen = 201 "phase-open",
        /// All phases are lost.
        Blackout = 202 "blackout",
        /// The meter is too hot.
        Overtemperature = 203 "overtemperature",
        /// An I/O module reports something.
        Module = 300 "module",
    }

    /// Which way a limit was crossed.
    pub enum Crossing {
        /// The event has no limit.
        None = 0 "none",
        /// Upwards.
        Over = 1 "over",
        /// Downwards.
        Under = 2 "under",
    }

    /// The stage that an event has reached.
    pub enum EventState {
        /// Watching it stopped while it lasted.
        Off = 0 "off",
        /// It began.
        Start = 1 "start",
        /// It ended.
        End = 2 "end",
        /// It was first noticed.
        PickUp = 3 "pick-up",
    }
}
