//! What each request does.

use std::time::Duration;

use super::state::AcuvimII;
use crate::{
    Exception,
    codec::TimeLayout,
    map::{Block, Command, Value},
    meters::acuvim_ii::{Energy, Module, PHASE_ENERGY, internals::*},
    protocol::{Request, Response, Span},
    sim::{
        image::registers_read,
        meters::acuvim::{PhaseCounters, SELECTION, measured},
    },
};

const ETHERNET_RESTART: Duration = Duration::from_secs(10);

const UNIT_ID: u16 = 0x1001;
const SYSTEM: Span = Span::inclusive(0x1000, 0x101D);
const FLAGS: Span = Span::new(NEW_ALARM_FLAGS, 16);
const TIME: Span = Span::new(CLOCK, 6);
const ALARM_SWITCHES: Span = Span::inclusive(0x1046, 0x104D);
const ALARM_CHANNELS: Span = Span::inclusive(0x104E, 0x109D);
const IO: Span = Span::inclusive(0x109E, 0x10C5);
const LOG_1: Span = Span::new(0x1100, 192);
const LOG_2: Span = Span::new(0x11C0, 192);
const LOG_3: Span = Span::new(0x1280, 192);
const ENERGY: Span = Span::inclusive(0x4048, 0x4059);

/// One write must stay within one of these.
const REGIONS: [Span; 11] = [
    SYSTEM,
    FLAGS,
    TIME,
    ALARM_SWITCHES,
    ALARM_CHANNELS,
    IO,
    LOG_1,
    LOG_2,
    LOG_3,
    ENERGY,
    SELECTION,
];

const ONLY_IIR: [Span; 3] = [
    Span::inclusive(0x1100, 0x133F),
    Span::inclusive(0x4500, 0x45BF),
    Span::inclusive(0x6000, 0x630B),
];

impl AcuvimII {
    pub(super) fn carry_out(&mut self, request: &Request, unit: u8) -> Result<Response, Exception> {
        self.image.set_words(UNIT_ID, &[unit.into()]);
        if let Request::WriteRegisters(address, values) = request {
            return self
                .write(Span::covering(*address, values), values)
                .map(|()| Response::Written);
        }
        self.image.admit(request)?;
        if let Some(span) = registers_read(request) {
            self.check_variant(span)?;
            self.refresh(span);
        }
        match request {
            Request::WriteCoil(coil, on) => {
                self.switch_relay(*coil, *on).map(|()| Response::Written)
            }
            Request::ReadCoils(_) => {
                self.show_relays();
                self.image.carry_out(request)
            }
            _ => self.image.carry_out(request),
        }
    }

    fn check_variant(&self, span: Span) -> Result<(), Exception> {
        let lacks_logs = self.recorder.is_none() && ONLY_IIR.iter().any(|it| it.overlaps(span));
        match lacks_logs || (self.later_firmware.is_none() && PHASE_ENERGY.overlaps(span)) {
            true => Err(Exception::IllegalAddress),
            false => Ok(()),
        }
    }

    /// Brings the registers of `span` up to date.
    pub(super) fn refresh(&mut self, span: Span) {
        let Self { mains, presets, extremes, demand_peaks, .. } = self;
        let scales = self.image.scales.clone();
        let hours = self.earlier_hours + mains.elapsed.as_secs_f64() / 3600.0;
        self.image.fill(span, |block, name| match (block, name) {
            ("energy", _) => presets.value(name, mains.energy.get(name)?, &scales),
            ("phase_energy", _) => self.later_firmware.as_ref()?.value(name, &scales),
            ("max_min", _) => extremes.value(name),
            ("current_demand", _) if name.starts_with("peak") => demand_peaks.demand_peak(name),
            ("clock", _) => Some(Value::DateTime(self.clock.at(mains.elapsed))),
            ("status", "run_time") => Some(Value::number(hours, None)),
            ("status", "temperature") => Some(Value::number(31.5, None)),
            ("status", "modules") => Some(Value::Integer(self.io.modules.bits().into())),
            _ => measured(mains, block, name),
        });
        self.show_io(span);
        if let Some(recorder) = &mut self.recorder {
            recorder.show(span, &mut self.image, self.mains.elapsed);
        }
    }

    fn write(&mut self, span: Span, values: &[u16]) -> Result<(), Exception> {
        self.check_variant(span)?;
        let region = REGIONS.into_iter().find(|region| region.contains(span));
        let region = region.ok_or(Exception::IllegalAddress)?;
        // A write may cover only a part of the clock, or of a counter.
        self.refresh(region);
        let before = self.image.words().get(region).unwrap_or_default().to_vec();
        self.image.set_words(span.address, values);
        match region {
            SYSTEM => self.take_system_settings(span),
            FLAGS if self.later_firmware.is_some() => {}
            FLAGS => self.show_alarm_news(),
            TIME => {
                let time = self.image.words().get(TIME).and_then(|t| TimeLayout::Words.decode(t));
                self.clock.set(time.ok_or(Exception::IllegalValue)?, self.mains.elapsed);
            }
            IO => self.restore_absent_modules(IO.address, &before),
            ENERGY => {
                let used = |name: &str| self.mains.energy.get(name);
                self.presets.take_written(Energy::layout().registers(), span, &self.image, used);
            }
            ALARM_SWITCHES | ALARM_CHANNELS => {}
            _ => {
                if let Some(recorder) = &mut self.recorder {
                    recorder.take_written(span, &mut self.image, self.mains.elapsed);
                }
            }
        }
        self.observe();
        Ok(())
    }

    fn take_system_settings(&mut self, span: Span) {
        self.rescale();
        if span.contains(Span::new(UNIT_ID, 1)) {
            let unit = u8::try_from(self.image.word(UNIT_ID)).ok();
            self.new_unit = unit.filter(|unit| (1..=247).contains(unit));
        }
        if self.take_command(CLEAR_DEMAND) {
            self.demand_peaks.clear();
        }
        if self.take_command(CLEAR_MAX_MIN) {
            self.extremes.clear();
        }
        if self.take_command(CLEAR_RUN_TIME) {
            self.earlier_hours = -self.mains.elapsed.as_secs_f64() / 3600.0;
        }
        if self.take_command(CLEAR_ENERGY) {
            self.presets.clear(Energy::layout().registers(), |name| self.mains.energy.get(name));
            self.later_firmware.iter_mut().for_each(|phases| *phases = PhaseCounters::default());
        }
        match (self.take_word(RESTART_ETHERNET.address), &mut self.ethernet_up_at) {
            (1, Some(up_at)) => *up_at = self.mains.elapsed.saturating_add(ETHERNET_RESTART),
            (2, Some(up_at)) => *up_at = Duration::MAX,
            _ => {}
        }
        let module = Module::from_code(self.take_word(CLEAR_PULSE_COUNTERS));
        self.io.clear_pulse_counters(module);
    }

    fn take_command(&mut self, command: Command) -> bool {
        self.take_word(command.address) == command.value
    }

    /// Reads a command register, and resets it to 0.
    fn take_word(&mut self, address: u16) -> u16 {
        let word = self.image.word(address);
        self.image.set_words(address, &[0]);
        word
    }
}
