//! How log settings, the retrieval window and records lie in registers.

use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc};
use jiff::civil::DateTime;

use crate::{
    codec::{self, ByteOrder, TimeLayout},
    map::Series,
    protocol::Span,
};

pub(crate) const MAX_REGISTERS: usize = 117;
pub(crate) const SECTORS: u16 = 64;

/// The settings of log 1: a header of two registers, and the rest.
pub(crate) const SETTINGS: Span = Span::inclusive(0x1100, 0x11B8);
pub(crate) const DESCRIPTORS: u16 = 0x1177;

/// The log's number in the high byte.
pub(crate) const WINDOW_LOG: u16 = 0x6000;
/// The record count in the high byte and the status in the low, then the offset in two registers.
pub(crate) const WINDOW_HEADER: u16 = 0x6001;
pub(crate) const WINDOW: Span = Span::inclusive(0x6004, 0x607E);

pub(crate) const READY: u16 = 0x0B;
pub(crate) const ERASING: u16 = 0xAA;

/// The registers of a record besides its data: number, time and CRC.
pub(crate) const RECORD_OVERHEAD: usize = 6;

crate::block! {
    pub(crate) struct RawLogSettings {
        /// The sectors of 64 KiB that the log has. 0 switches the log off.
        sectors: u8 = bits(0, 8) at 0x1100, erases, range(0, 64);
        /// How many registers a record holds.
        register_count: u8 = bits(8, 8) at 0x1100;
        /// The time between records, in whole minutes. 0 switches the log off.
        interval: Duration = u16 at 0x1101, times(60), erases, range(0, 86_400);
        /// The address of a register that is recorded.
        register: Series<u16, 1, 117> = u16 at 0x1102;
        /// Whether the log runs only from its start to its end.
        timer_enabled: bool = u16 at 0x11B2, erases;
        /// When the log starts.
        timer_start: Option<DateTime> = time(TimeLayout::Bytes) at 0x11B3, erases;
        /// When the log ends.
        timer_end: Option<DateTime> = time(TimeLayout::Bytes) at 0x11B6, erases;
    }
}

impl RawLogSettings {
    pub(crate) fn addresses(&self) -> &[u16] {
        &self.register.values()[..usize::from(self.register_count).min(MAX_REGISTERS)]
    }
}

/// The CRC of a record, as one real meter has it: low bytes first, and the number less one.
pub(crate) fn record_crc(number: u32, time_and_data: &[u16]) -> u16 {
    static MODBUS: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);
    let mut digest = MODBUS.digest();
    for word in codec::encode(number.wrapping_sub(1), ByteOrder::Abcd).iter().chain(time_and_data) {
        digest.update(&word.to_le_bytes());
    }
    digest.finalize()
}
