//! Which part of the meter each request leads to.

use std::time::Duration;

use super::{
    buffer::{AUTO_INCREMENT, INDEXES, NEWEST},
    connection::{Connection, Lock},
    meter::Accura3500,
    settings::copy,
};
use crate::{
    Exception,
    meters::accura_3500::numbering::{reg, regs},
    protocol::{Framing, Request, Response, Span},
    sim::{
        Answer, Context, Load, SimulatedDevice,
        image::{registers_read, registers_written},
    },
};

/// Where a read that is not above the last one fetches again, in newest mode.
const FETCHED_DATA: Span = regs(19914, 48000);

impl SimulatedDevice for Accura3500 {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match (request.function(), context.framing) {
            (0x03 | 0x06 | 0x10, _) => {}
            (0x65, Framing::Tcp) if self.has_multi_block => {}
            (function, Framing::Tcp) if function != 0x65 => return Answer::HangUp,
            _ => return Answer::Refuse(Exception::IllegalFunction),
        }
        self.intervals.advance(context);
        let timeout = Duration::from_secs(60) * self.shared.word(reg(14002)).into();
        if !timeout.is_zero() && context.elapsed.saturating_sub(self.testing_since) >= timeout {
            self.shared.set_words(reg(18051), &[0]);
        }
        let known = self.connections.iter().position(|(id, _)| *id == context.connection);
        let mut connection =
            known.map_or_else(Connection::new, |at| self.connections.swap_remove(at).1);
        let outcome = self.carry_out(&mut connection, request, context);
        self.connections.push((context.connection, connection));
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
        self.connections.retain(|(id, _)| *id != connection);
    }

    fn take_new_unit(&mut self) -> Option<u8> {
        self.new_unit.take()
    }
}

impl Accura3500 {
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

    fn read(&mut self, connection: &mut Connection, span: Span, context: &Context) -> Vec<u16> {
        let touches = |number| span.contains(regs(number, number));
        let goes_back = FETCHED_DATA.overlaps(span)
            && connection.last_read.is_none_or(|last| span.address <= last);
        if touches(19911) || goes_back && connection.image.word(reg(19902)) == NEWEST {
            self.modules.run_holds(context);
            self.intervals.fetch(connection, &self.shared, &self.modules, context);
            connection.last_read = Some(reg(19911));
        }
        if FETCHED_DATA.overlaps(span) {
            connection.last_read = span.addresses().last();
            if let Some(fetched) = &connection.fetched {
                fetched.fill(&mut connection.image, span);
            }
        }
        let locks = [Lock::Setup, Lock::Control].map(|lock| (!connection.is_open(lock)).into());
        let image = &mut connection.image;
        if touches(50011) {
            self.events.fetch(image, context);
        }
        match span.address + 1 {
            10001..=10362 => {
                copy(self.shared.words(), image, regs(10001, 10057));
                self.modules.show_information(image);
            }
            12901..=12902 => image.set_words(reg(12901), &locks),
            16601..=17208 => {
                self.modules.run_holds(context);
                self.modules.show_controls(image);
            }
            18051 | 65526..=65529 => copy(self.shared.words(), image, span),
            19901..=19906 => self.intervals.show_buffer(image, context),
            50001..=50006 => self.events.show_buffer(image),
            54101..=54163 => self.modules.show_hold_times(image, context),
            _ => self.fetch_settings(image, span, context),
        }
        image.words().get(span).unwrap_or_default().to_vec()
    }

    fn write(
        &mut self,
        connection: &mut Connection,
        address: u16,
        value: u16,
        context: &Context,
    ) -> Result<(), Exception> {
        let is_allowed = match address.wrapping_add(1) {
            number @ (12901 | 12902) => {
                connection
                    .turn_key(if number == 12901 { Lock::Setup } else { Lock::Control }, value);
                return Ok(());
            }
            19901 => value <= 6 || value == 255,
            19902 | 50002 => value <= AUTO_INCREMENT,
            19904 | 50004 => value < INDEXES,
            10301 | 16001 | 16301 => value <= 9,
            65532 => [502, 503, 65535].contains(&value),
            _ => return self.write_protected(connection, address, value, context),
        };
        is_allowed
            .then(|| connection.image.set_words(address, &[value]))
            .ok_or(Exception::IllegalValue)
    }
}
