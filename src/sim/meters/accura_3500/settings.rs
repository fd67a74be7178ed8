//! Settings behind access registers, and the commands behind the control lock.

use super::{Accura3500, connection::Connection, modules::SETUP};
use crate::{
    Exception,
    map::Words,
    meters::accura_3500::{PhaseEnergy, internals::*, reg, regs},
    protocol::{Framing, Span},
    sim::Context,
};

pub(super) const DEFAULTS: &[(&str, &str)] = &[
    ("information.product_id", "3500"),
    ("information.serial_number", "35001234"),
    ("information.major_version", "2"),
    ("information.minor_version", "1"),
    ("information.description", "A3500 Main"),
    ("information.mcu_connection", "connected"),
    ("information.mcu_operation", "operating"),
    ("information.rated_current", "5"),
    ("settings.reference_voltage", "400"),
    ("settings.pt1", "400"),
    ("settings.pt2", "400"),
    ("settings.least_voltage", "5"),
    ("settings.reference_current", "600"),
    ("settings.ct1", "600"),
    ("settings.ct2", "5"),
    ("settings.least_current", "0.005"),
    ("settings.tdd_reference", "peak-demand"),
    ("settings.demand_subintervals", "1"),
    ("settings.demand_subinterval", "900"),
    ("settings.thermal_response", "90"),
    ("settings.phase_power", "rms"),
    ("settings.unity_at_no_load", "on"),
    ("settings.signed_power_factor", "on"),
    ("settings.signed_reactive_power", "on"),
    ("settings.rotation", "positive"),
    ("blackout_settings.enabled", "on"),
    ("overtemperature_settings.threshold", "50"),
    ("overtemperature_settings.hysteresis", "2"),
    ("ethernet_settings.address", "10.10.10.100"),
    ("ethernet_settings.prefix_length", "24"),
    ("ethernet_settings.gateway", "10.10.10.1"),
    ("rs485_settings.baud", "19200"),
    ("timeout_settings.idle", "600"),
    ("storm_control_settings.enabled", "on"),
    ("description.installed", "1970-01-01"),
    ("locale.utc_offset_minutes", "540"),
    ("summer_time.start.month", "3"),
    ("summer_time.start.week", "2"),
    ("summer_time.start.minute", "120"),
    ("summer_time.end.month", "11"),
    ("summer_time.end.week", "1"),
    ("summer_time.end.minute", "120"),
    ("summer_time.offset", "3600"),
    ("ntp_settings.server", "10.10.10.1"),
    ("ntp_settings.mode", "auto"),
    ("ntp_settings.period", "180"),
    ("ntp_settings.max_drift", "0.001"),
    ("event_hold_settings.hold", "60000"),
    ("buzzer_settings.enabled", "on"),
    ("menu_settings.timeout", "600"),
    ("led_settings.communication.period", "0.4"),
    ("led_settings.communication.on_time", "0.2"),
    ("led_settings.event.period", "1"),
    ("led_settings.event.on_time", "0.5"),
    ("display_settings.digits", "100"),
    ("display_settings.leds", "100"),
    ("test_mode_settings.timeout", "3600"),
];

const MODULE_IDS: Span = regs(16601, 16602);
const UNIT: u16 = reg(13702);

fn copy(from: &Words, to: &mut Words, span: Span) {
    to.insert(span.address, from.get(span).unwrap_or_default().to_vec());
}

impl Accura3500 {
    /// Each access register, with its lock and the registers behind it.
    fn groups(&self) -> impl Iterator<Item = (Group, Span)> + use<> {
        let map = self.shared.map;
        let others = &[("clock", CLOCK), ("phase_energy", PHASE_ENERGY)];
        let named = GROUPS.iter().chain(others).filter(|(_, group)| *group != MEASUREMENT);
        named.filter_map(move |(name, group)| Some((*group, map.block(name).ok()?.extent()))).chain(
            [
                (MEASUREMENT, SETUP),
                (Group::module_control(0), regs(16303, 16502)),
                (Group::at(65533), regs(65534, 65534)),
            ],
        )
    }

    /// Copies out the settings behind any access register that `span` touches.
    pub(super) fn stage(&mut self, connection: &mut Connection, span: Span, context: &Context) {
        let image = &mut connection.image;
        for unstaged in [MODULE_IDS, Span::new(TEST_MODE, 1)] {
            copy(self.shared.words(), &mut image.held.words, unstaged);
        }
        for (group, data) in
            self.groups().filter(|(group, _)| span.contains(Span::new(group.access, 1)))
        {
            let id = group.selector.map_or(0, |(selector, _)| image.word(selector) as u8);
            let mut status = FETCHED;
            match (group.access + 1, self.modules.get_mut(&id)) {
                (16002, Some(module)) => {
                    copy(&module.setup, &mut image.held.words, data);
                    status |= module.module_type.code();
                }
                (16302, Some(module)) => {
                    module.run_holds(context);
                    image.set_block(&module.control_words());
                    status |= module.module_type.code();
                }
                (16002 | 16302, None) if id != 0 || group != MEASUREMENT => status = 0,
                (13061, _) => image
                    .set_block(&Clock { time: context.now.checked_add(self.clock_offset).ok() }),
                (18101, _) => {
                    let counters = self
                        .intervals
                        .energy
                        .as_flattened()
                        .iter()
                        .flat_map(|counter| (*counter as i64).to_be_bytes());
                    let bytes: Vec<u8> = counters.collect();
                    image.set_words(
                        data.address,
                        &bytes
                            .chunks(2)
                            .map(|pair| u16::from_be_bytes([pair[0], pair[1]]))
                            .collect::<Vec<_>>(),
                    );
                }
                (65533, _) => image.set_words(
                    data.address,
                    &[self.maps.get(&image.word(reg(65532))).copied().unwrap_or(0)],
                ),
                _ => {
                    if self.shared.word(UNIT) == 0 {
                        self.shared.set_words(UNIT, &[context.unit.into()]);
                    }
                    copy(self.shared.words(), &mut image.held.words, data);
                }
            }
            image.set_words(group.access, &[status]);
        }
    }

    pub(super) fn write_protected(
        &mut self,
        connection: &mut Connection,
        address: u16,
        value: u16,
        context: &Context,
    ) -> Result<(), Exception> {
        let here = Span::new(address, 1);
        if let Some((group, data)) =
            self.groups().find(|(group, data)| group.access == address || data.contains(here))
        {
            connection.require(group.lock)?;
            match group.access == address {
                true => self.apply(connection, group, data, value, context),
                false => connection.image.set_words(address, &[value]),
            }
            return Ok(());
        }
        if MODULE_IDS.contains(here) {
            connection.require(Lock::SETUP)?;
            self.shared.set_words(address, &[value]);
            return Ok(());
        }
        let is_command = self.shared.map.commands().any(|command| command.address == address);
        if !is_command && ![TEST_MODE, CLEAR_INPUT_PULSES, CLEAR_OUTPUT_PULSES].contains(&address) {
            return Err(Exception::IllegalAddress);
        }
        connection.require(Lock::CONTROL)?;
        match address {
            TEST_MODE => self.shared.set_words(address, &[value]),
            CLEAR_INPUT_PULSES | CLEAR_OUTPUT_PULSES => {
                let [id, channel] = value.to_be_bytes();
                self.modules
                    .get_mut(&id)
                    .ok_or(Exception::IllegalValue)?
                    .clear_pulses(address == CLEAR_INPUT_PULSES, channel);
            }
            _ if value != 1 => return Err(Exception::IllegalValue),
            _ if address == CLEAR_ENERGY.address => self.intervals.energy = Default::default(),
            _ if address == CLEAR_MAX_MIN.address => {
                self.intervals.cleared = context.elapsed.as_millis() as i64
            }
            _ if address == CLEAR_EVENTS.address => self.events = super::EventLog::starting_at(0),
            // Demand shows the load's mean, and so has nothing to forget.
            _ => {}
        }
        Ok(())
    }

    fn apply(
        &mut self,
        connection: &Connection,
        group: Group,
        data: Span,
        value: u16,
        context: &Context,
    ) {
        let image = &connection.image;
        let id = group.selector.map_or(0, |(selector, _)| image.word(selector) as u8);
        let module = self.modules.get_mut(&id).filter(|module| module.module_type.code() == value);
        match (group.access + 1, module) {
            (16002, Some(module)) => copy(image.words(), &mut module.setup, data),
            (16302, Some(module)) => {
                image.block().into_iter().for_each(|words| module.control(&words, context))
            }
            (16002, None) if (id, value) == (0, 0) => {
                copy(image.words(), &mut self.shared.held.words, data)
            }
            (16002 | 16302, _) => {}
            _ if value != 1 => {}
            (13061, _) => {
                let time = image.block::<Clock>().ok().and_then(|clock| clock.time);
                self.clock_offset =
                    time.map_or(self.clock_offset, |time| time.duration_since(context.now));
            }
            (18101, _) => {
                let phases =
                    image.block::<PhaseEnergy>().into_iter().flat_map(|energy| energy.phase);
                for (counters, new) in self.intervals.energy.iter_mut().zip(phases) {
                    let [one, two, three, four] = new.reactive_quadrant;
                    *counters =
                        [new.active_import, new.active_export, one, two, three, four, new.apparent]
                            .map(|n| n as f64);
                }
            }
            (65533, _) => drop(self.maps.insert(image.word(reg(65532)), image.word(data.address))),
            (access, _) => {
                copy(image.words(), &mut self.shared.held.words, data);
                if access == 13701 && context.framing != Framing::Tcp {
                    self.new_unit = Some(self.shared.word(UNIT) as u8);
                }
            }
        }
    }
}
