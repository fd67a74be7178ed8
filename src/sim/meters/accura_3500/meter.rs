//! The meter, and what a test can do to it.

use std::time::Duration;

use super::{
    connection::{Connection, Lock},
    defaults::FACTORY_STATE,
    events::EventLog,
    intervals::Intervals,
    modules::Modules,
};
use crate::{
    map::Words,
    meters::accura_3500::{EventKind, EventState, ModuleType, TestMode, numbering::reg},
    sim::{Context, image::Image},
    units::Celsius,
};

/// A simulated [`Accura3500`](crate::Accura3500), with CT 600/5 and full buffers.
///
/// As on the meter, locks, selections and fetched data belong to the connection, and a function
/// that it does not have closes a TCP connection. It has a DIO, an A4D2 and a TEMP module, with the
/// ids 1 to 3, and has logged one blackout.
#[derive(Debug, Clone)]
pub struct Accura3500 {
    /// What all connections share: information, and the settings that have been applied.
    pub(super) shared: Image,
    pub(super) connections: Vec<(u64, Connection)>,
    pub(super) modules: Modules,
    /// The register map of each port, at the port's code.
    pub(super) maps: Words,
    pub(super) intervals: Intervals,
    pub(super) events: EventLog,
    pub(super) clock_offset: jiff::SignedDuration,
    pub(super) has_multi_block: bool,
    pub(super) refuses_locked_writes: bool,
    /// When test mode was last switched on.
    pub(super) testing_since: Duration,
    pub(super) new_unit: Option<u8>,
}

impl Accura3500 {
    /// A meter on the default load.
    pub fn new() -> Self {
        let meter = Self {
            shared: FACTORY_STATE.clone(),
            connections: Vec::new(),
            modules: Modules::default(),
            maps: Words::default(),
            intervals: Intervals::new(),
            events: EventLog::after_a_blackout(),
            clock_offset: jiff::SignedDuration::ZERO,
            has_multi_block: true,
            refuses_locked_writes: true,
            testing_since: Duration::ZERO,
            new_unit: None,
        };
        meter
            .with_module(1, ModuleType::Dio)
            .with_module(2, ModuleType::A4d2)
            .with_module(3, ModuleType::Temp)
    }

    /// Plugs in a module with an id from 1 to 9. [`ModuleType::None`] unplugs it.
    #[must_use]
    pub fn with_module(mut self, id: u8, module_type: ModuleType) -> Self {
        self.modules.plug(id, module_type);
        self
    }

    /// Refuses function 65H, as an ordinary gateway in front of it would.
    #[must_use]
    pub fn without_multi_block(self) -> Self {
        Self { has_multi_block: false, ..self }
    }

    /// Confirms the writes that a lock forbids, and ignores them. Otherwise they are refused. The
    /// manual does not say which the meter does.
    #[must_use]
    pub fn ignoring_locked_writes(self) -> Self {
        Self { refuses_locked_writes: false, ..self }
    }

    /// Makes every fetch of the newest interval find a new one, whose values identify it. The
    /// voltage is its index plus 1, and the current is its aggregation's number plus 1.
    #[must_use]
    pub fn with_telltale_values(mut self) -> Self {
        self.intervals.is_telltale = true;
        self
    }

    /// Empties the event log, and numbers the next event.
    #[must_use]
    pub fn with_events_from(self, index: u16) -> Self {
        Self { events: EventLog::starting_at(index), ..self }
    }

    /// Sets whether intervals are marked valid from now on.
    pub fn set_valid(&mut self, valid: bool) {
        self.intervals.is_valid = valid;
    }

    /// Switches test mode, as the front panel does. It ends by itself after its timeout.
    pub fn set_test_mode(&mut self, mode: TestMode, context: &Context) {
        self.shared.set_words(reg(18051), &[mode.code()]);
        self.testing_since = context.elapsed;
    }

    /// Sets the temperature of the meter and of every sensor.
    pub fn set_temperature(&mut self, temperature: Celsius) {
        self.intervals.temperature = temperature.0;
    }

    /// Opens or closes a digital input, counted from 1.
    pub fn set_input(&mut self, module: u8, channel: u8, closed: bool) {
        self.modules
            .get_mut(module.into())
            .into_iter()
            .for_each(|module| module.set_input(channel, closed));
    }

    /// Logs an event, whose details are the given registers.
    pub fn raise_event(
        &mut self,
        kind: EventKind,
        state: EventState,
        details: &[u16],
        context: &Context,
    ) {
        self.events.push(kind, state, details, context.elapsed.as_millis() as i64);
    }

    /// Whether setup or control is unlocked on any connection.
    pub fn is_unlocked(&self) -> bool {
        self.connections.iter().any(|(_, it)| it.is_open(Lock::Setup) || it.is_open(Lock::Control))
    }

    /// Switches it off and on: every buffer is empty, and every index starts at 0.
    pub fn restart(&mut self, context: &Context) {
        self.connections.clear();
        self.intervals.restart(context);
        self.events = EventLog::starting_at(0);
    }
}

impl Default for Accura3500 {
    fn default() -> Self {
        Self::new()
    }
}
