//! The three logs, what each records, and how full it is.

use std::time::Duration;

use jiff::civil::DateTime;

use crate::codec::TimeLayout;

/// One of the three data logs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Log {
    /// Log 1.
    One,
    /// Log 2.
    Two,
    /// Log 3.
    Three,
}

impl Log {
    /// All three.
    pub const ALL: [Self; 3] = [Self::One, Self::Two, Self::Three];

    /// Its number: 1, 2 or 3.
    pub fn number(self) -> u8 {
        self as u8 + 1
    }

    /// How far its settings lie above those of log 1.
    pub(crate) fn settings_base(self) -> u16 {
        192 * self as u16
    }

    /// How far its status lies above that of log 1.
    pub(crate) fn status_base(self) -> u16 {
        0x100 * self as u16
    }
}

/// What a log records, and how often.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct LogSettings {
    /// The quantities by name, such as `voltage.a` or `energy.active_import`. They may fill up to
    /// 117 registers. They are read back in full, as in `measurements.voltage.a`.
    pub quantities: Vec<String>,
    /// The time between records, in whole minutes up to a day. Zero switches the log off.
    pub interval: Duration,
    /// Its share of the meter's 64 sectors, of 64 KiB each. Zero switches the log off.
    pub sectors: u8,
    /// When to start and stop. With a timer, a full log stops; without one, it erases its oldest
    /// sector.
    pub timer: Option<(DateTime, DateTime)>,
}

impl LogSettings {
    /// A log that runs without end. The default value is a log that is off.
    pub fn new(
        quantities: impl IntoIterator<Item = impl Into<String>>,
        interval: Duration,
        sectors: u8,
    ) -> Self {
        Self {
            quantities: quantities.into_iter().map(Into::into).collect(),
            interval,
            sectors,
            timer: None,
        }
    }
}

crate::block! {
    /// How full a log is.
    pub struct LogStatus {
        /// How many records it can hold.
        capacity: u32 = u32 at 0x6100;
        /// How many it holds. The meter gives 1 for a log that has just been erased.
        used: u32 = u32 at 0x6102;
        /// The size of a record in bytes.
        record_size: u16 = u16 at 0x6104;
        /// The time of the oldest record.
        first: Option<DateTime> = time(TimeLayout::Bytes) at 0x6106;
        /// The time of the newest record.
        last: Option<DateTime> = time(TimeLayout::Bytes) at 0x6109;
    }
}
