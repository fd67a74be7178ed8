//! Answering reads, and what follows from each write.

use super::{
    AcuvimLSeal, AcuvimLV3,
    access::is_protected,
    calendar::{CALENDAR, Calendar},
};
use crate::{
    Exception,
    codec::TimeLayout,
    map::{Command, Value},
    meters::acuvim_l_v3::{
        SealOptions,
        commands::*,
        io::SOE_SELECTION,
        settings::{CLOCK, ENERGY_SIDE},
    },
    protocol::{Request, Response, Span},
    sim::{
        image::registers_read,
        meters::acuvim::{measured, number},
    },
};

const UNIT_ID: u16 = 0x1001;
const SEAL_OPTIONS: u16 = 0x100F;
const DEMAND_WINDOW: u16 = 0x1015;
const SYSTEM: Span = Span::inclusive(0x1000, 0x102D);
const CLOCK_AND_WEEKDAY: Span = Span::new(CLOCK, 7);
const RUN_TIMES: [&str; 3] = ["total_run_time", "load_run_time", "run_time"];

/// The manual gives no codes for the seal status. An open seal reads 0 here.
const SEALED: i128 = 0x0A;

impl AcuvimLV3 {
    pub(super) fn carry_out(&mut self, request: &Request, unit: u8) -> Result<Response, Exception> {
        self.image.set_words(UNIT_ID, &[unit.into()]);
        self.show_io();
        match (request, registers_read(request)) {
            (Request::WriteRegisters(address, values), _) => {
                let span = Span::covering(*address, values);
                self.admit_write(request, span)?;
                self.write(span, values).map(|()| Response::Written)
            }
            (_, Some(span)) => self.image.admit(request).and_then(|()| self.read(span)),
            _ if !self.access.has_module() => Err(Exception::IllegalFunction),
            (Request::WriteCoil(coil, on), _) => {
                self.switch_output(*coil, *on).map(|()| Response::Written)
            }
            _ => self.image.carry_out(request),
        }
    }

    fn read(&mut self, span: Span) -> Result<Response, Exception> {
        self.refresh(span);
        let word = |address| match self.access.lacks(address) {
            false => Ok(self.image.word(address)),
            true if self.access.gives_zeros => Ok(0),
            true => Err(Exception::IllegalAddress),
        };
        span.addresses().map(word).collect::<Result<_, _>>().map(Response::Registers)
    }

    fn refresh(&mut self, span: Span) {
        let (scales, share) = (self.image.scales.clone(), self.share_of_demand_window());
        let as_value = |number: f64| Value::number(number, None);
        self.image.fill(span, |block, name| match block {
            "measurements" | "integer_measurements" if name.contains("demand") => {
                match name.strip_prefix("predicted_") {
                    Some(name) => number(&self.mains, name).map(as_value),
                    None => number(&self.mains, name).map(|demand| as_value(demand * share)),
                }
            }
            "max_min" => self.extremes.value(name),
            "status" => Some(as_value(self.hours[RUN_TIMES.iter().position(|it| *it == name)?])),
            "seal_status" => {
                Some(Value::Integer(if self.access.seal == AcuvimLSeal::Open { 0 } else { SEALED }))
            }
            _ => measured(&self.mains, block, name)
                .or_else(|| self.ledger.value(block, name, &scales)),
        });
        let now = self.clock.at(self.mains.elapsed);
        if let Ok(mut words) = TimeLayout::Words.encode(now) {
            words.push(now.weekday().to_sunday_zero_offset() as u16);
            self.image.set_words(CLOCK, &words);
        }
    }

    /// After it is cleared, demand climbs back over one window.
    fn share_of_demand_window(&self) -> f64 {
        let window = 60.0 * f64::from(self.image.word(DEMAND_WINDOW).max(1));
        let since = self.demand_cleared_at.map(|then| self.mains.elapsed.saturating_sub(then));
        since.map_or(1.0, |since| (since.as_secs_f64() / window).min(1.0))
    }

    fn admit_write(&self, request: &Request, span: Span) -> Result<(), Exception> {
        if span.addresses().any(|address| self.access.lacks(address)) {
            return Err(Exception::IllegalAddress);
        }
        // These hold writable registers that are no field of a block.
        let is_listed = [SYSTEM, CLOCK_AND_WEEKDAY, Span::new(SOE_SELECTION, 1)];
        match is_listed.iter().any(|listed| listed.contains(span)) {
            true => Ok(()),
            false => self.image.admit(request),
        }
    }

    fn write(&mut self, span: Span, values: &[u16]) -> Result<(), Exception> {
        let options = SealOptions::from_bits_retain(self.image.word(SEAL_OPTIONS));
        let touches_sealed = span.addresses().any(|address| is_protected(address, options));
        match self.access.seal {
            AcuvimLSeal::Refusing if touches_sealed => return Err(Exception::IllegalAddress),
            AcuvimLSeal::Ignoring if touches_sealed => return Ok(()),
            _ => {}
        }
        // A write may cover only a part of a counter, or of the time.
        self.refresh(span);
        let energy_side = self.image.word(ENERGY_SIDE);
        self.image.set_words(span.address, values);

        if span.overlaps(CLOCK_AND_WEEKDAY) {
            let words = self.image.held.get(CLOCK, 6).unwrap_or_default();
            let time = TimeLayout::Words.decode(words).ok_or(Exception::IllegalValue)?;
            self.clock.set(time, self.mains.elapsed);
        }
        if span.contains(Span::new(UNIT_ID, 1)) {
            let unit = u8::try_from(self.image.word(UNIT_ID)).ok();
            self.new_unit = unit.filter(|unit| (1..=247).contains(unit));
        }
        if self.image.word(ENERGY_SIDE) != energy_side {
            self.ledger.clear_energy();
        }
        if span.overlaps(CALENDAR) {
            self.calendar = Calendar::load(&mut self.image);
        }
        self.rescale();
        self.ledger.take_written(span, &self.image);
        self.obey_commands();
        self.observe();
        Ok(())
    }

    fn obey_commands(&mut self) {
        if self.take_command(CLEAR_DEMAND) {
            self.demand_cleared_at = Some(self.mains.elapsed);
        }
        if self.take_command(CLEAR_ENERGY) && self.image.word(CLEAR_ENERGY_ENABLE) == 1 {
            self.ledger.clear_energy();
        }
        for (command, index) in
            [CLEAR_TOTAL_RUN_TIME, CLEAR_LOAD_RUN_TIME, CLEAR_RUN_TIME].into_iter().zip(0..)
        {
            if self.take_command(command) {
                self.hours[index] = 0.0;
            }
        }
        for (command, tariff) in CLEAR_PEAK_DEMAND.into_iter().zip(0..) {
            if self.take_command(command) {
                self.ledger.clear_peaks(tariff);
            }
        }
        if self.take_command(CLEAR_MAX_MIN) {
            self.extremes.clear();
        }
        if self.take_command(ERASE_TOU_CALENDAR) {
            self.calendar = Calendar::factory(&mut self.image);
        }
        if self.take_command(CLEAR_PULSE_COUNTERS) {
            self.io.pulses = [0; 4];
        }
        if self.take_command(CLEAR_ALARM_RECORDS) {
            self.clear_alarm_records();
        }
        // Its result shows only on the display.
        self.take_command(CHECK_WIRING);
    }

    /// Whether the command has been given. Its register is reset to 0.
    fn take_command(&mut self, command: Command) -> bool {
        let word = self.image.word(command.address);
        self.image.set_words(command.address, &[0]);
        word == command.value
    }
}
