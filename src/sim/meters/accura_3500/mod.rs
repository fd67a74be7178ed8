//! A simulated Accura 3500.

mod connection;
mod events;
mod intervals;
mod modules;
mod settings;
mod values;

use std::{collections::BTreeMap, sync::LazyLock};

use connection::Connection;
use events::EventLog;
use intervals::Intervals;
use modules::Module;

use crate::{
    Exception, Meter,
    meters::accura_3500::{EventKind, EventState, ModuleType, internals::PATTERN, reg},
    protocol::{Framing, Request, Response},
    sim::{
        Answer, Context, Load, SimulatedDevice,
        image::{Image, registers_read, registers_written},
    },
    units::Celsius,
};

static FACTORY_STATE: LazyLock<Image> = LazyLock::new(|| {
    let mut image = Image::new(crate::Accura3500::catalog().map());
    image.set(settings::DEFAULTS);
    image.set_words(reg(10005), &[0x0200, 0x0035, 0x0001]);
    image.set_words(reg(16601), &[1, 2]);
    image.set_words(PATTERN.0.address, &PATTERN.1);
    image
});

/// A simulated [`Accura3500`](crate::Accura3500), with CT 600/5 and full buffers.
///
/// As on the meter, locks, selections and fetched data belong to the connection, and a function
/// that it does not have closes a TCP connection. It has a DIO, an A4D2 and a TEMP module, with the
/// ids 1 to 3, and has logged one blackout.
#[derive(Debug, Clone)]
pub struct Accura3500 {
    /// What all connections share: information, and the settings that have been applied.
    shared: Image,
    connections: BTreeMap<u64, Connection>,
    modules: BTreeMap<u8, Module>,
    /// The register map of each port.
    maps: BTreeMap<u16, u16>,
    intervals: Intervals,
    events: EventLog,
    clock_offset: jiff::SignedDuration,
    has_multi_block: bool,
    new_unit: Option<u8>,
}

impl Accura3500 {
    /// A meter on the default load.
    pub fn new() -> Self {
        let meter = Self {
            shared: FACTORY_STATE.clone(),
            connections: BTreeMap::new(),
            modules: BTreeMap::new(),
            maps: BTreeMap::new(),
            intervals: Intervals::new(),
            events: EventLog::after_a_blackout(),
            clock_offset: jiff::SignedDuration::ZERO,
            has_multi_block: true,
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
        match (id, module_type) {
            (_, ModuleType::None) => drop(self.modules.remove(&id)),
            (1..=9, _) => drop(self.modules.insert(id, Module::new(module_type))),
            _ => {}
        }
        self
    }

    /// Refuses function 65H, as an ordinary gateway in front of it would.
    #[must_use]
    pub fn without_multi_block(self) -> Self {
        Self { has_multi_block: false, ..self }
    }

    /// Has every fetch of the newest interval find a new one, whose values show where they come
    /// from: the voltage is its index plus 1, and the current its aggregation's number plus 1.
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

    /// Sets the temperature of the meter and of every sensor.
    pub fn set_temperature(&mut self, temperature: Celsius) {
        self.intervals.temperature = temperature.0;
    }

    /// Opens or closes a digital input, counted from 1.
    pub fn set_input(&mut self, module: u8, channel: u8, closed: bool) {
        self.modules
            .get_mut(&module)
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
        self.connections.values().any(Connection::is_unlocked)
    }

    /// Switches it off and on: every buffer is empty, and every index starts at 0.
    pub fn restart(&mut self, context: &Context) {
        self.connections.clear();
        self.intervals.restart(context);
        self.events = EventLog::starting_at(0);
    }

    fn carry_out(
        &mut self,
        connection: &mut Connection,
        request: &Request,
        context: &Context,
    ) -> Result<Response, Exception> {
        if let Request::ReadBlocks(spans) = request {
            if !spans.iter().all(|span| self.shared.map.profile().can_read(*span)) {
                return Err(Exception::IllegalAddress);
            }
            return Ok(Response::Registers(
                spans.iter().flat_map(|span| self.read(connection, *span, context)).collect(),
            ));
        }
        request.check().map_err(|_| Exception::IllegalValue)?;
        if let Some((span, values)) = registers_written(request) {
            for (address, value) in span.addresses().zip(values) {
                self.write(connection, address, *value, context)?;
            }
            return Ok(Response::Written);
        }
        self.shared.admit(request)?;
        let span = registers_read(request).ok_or(Exception::IllegalFunction)?;
        Ok(Response::Registers(self.read(connection, span, context)))
    }
}

impl Default for Accura3500 {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for Accura3500 {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match (request.function(), context.framing) {
            (0x03 | 0x06 | 0x10, _) => {}
            (0x65, Framing::Tcp) if self.has_multi_block => {}
            (function, Framing::Tcp) if function != 0x65 => return Answer::HangUp,
            _ => return Answer::Refuse(Exception::IllegalFunction),
        }
        self.intervals.advance(context);
        let known = self.connections.remove(&context.connection);
        let mut connection = known.unwrap_or_else(|| Connection::new(self.shared.clone()));
        let outcome = self.carry_out(&mut connection, request, context);
        self.connections.insert(context.connection, connection);
        outcome.into()
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.intervals.advance(context);
        if self.shared.word(reg(15402)) != 0 {
            self.events.watch_for_blackout(&self.intervals.load, &load, context);
        }
        self.intervals.load = load;
    }

    fn forget_connection(&mut self, connection: u64) {
        self.connections.remove(&connection);
    }

    fn take_new_unit(&mut self) -> Option<u8> {
        self.new_unit.take()
    }
}
