//! The lengths of intervals, and which one has been fetched.

use std::time::Duration;

use jiff::Timestamp;

use crate::{
    Error, ErrorKind,
    meters::accura_3500::{formats::MILLISECONDS, modules::kind::ModuleType, numbering::reg},
};

crate::codes! {
    /// The length of an interval. Intervals are aligned to midnight, and leave no gaps.
    pub enum Aggregation {
        /// 0.2 s, of which 60 are kept. It alone has harmonics and waveforms, but no max/min.
        Frame = 0 "0.2s",
        /// A second, of which 30 are kept.
        Second = 1 "1s",
        /// Five seconds, of which 10 are kept.
        FiveSeconds = 2 "5s",
        /// A minute, of which 10 are kept.
        Minute = 3 "1min",
        /// Five minutes, of which 10 are kept.
        FiveMinutes = 4 "5min",
        /// An hour, of which 5 are kept.
        Hour = 5 "1h",
        /// Six hours, of which 5 are kept.
        SixHours = 6 "6h",
        /// Everything since max/min were last cleared.
        SinceReset = 255 "since-reset",
    }
}

impl Aggregation {
    /// How long each interval is.
    pub fn period(self) -> Option<Duration> {
        self.buffer().map(|(period, _)| period)
    }

    /// The period, and how many intervals the meter keeps.
    pub(crate) fn buffer(self) -> Option<(Duration, u16)> {
        let (milliseconds, kept) = match self {
            Self::Frame => (200, 60),
            Self::Second => (1000, 30),
            Self::FiveSeconds => (5000, 10),
            Self::Minute => (60_000, 10),
            Self::FiveMinutes => (300_000, 10),
            Self::Hour => (3_600_000, 5),
            Self::SixHours => (21_600_000, 5),
            Self::SinceReset | Self::Other(_) => return None,
        };
        Some((Duration::from_millis(milliseconds), kept))
    }

    pub(crate) fn none_yet(self) -> Error {
        let message = format!("the meter has no interval of aggregation `{self}`");
        Error::new(ErrorKind::InvalidData, message).with_hint("none has ended since it started")
    }
}

crate::block! {
    /// Which interval it is.
    pub struct Header {
        /// Its place in the meter's buffer. After 9999 comes 0.
        index: u16 = u16 at reg(19913);
        /// When it began.
        start: Option<Timestamp> = format(&MILLISECONDS) at reg(19914);
        /// When it ended.
        end: Option<Timestamp> = format(&MILLISECONDS) at reg(19917);
        /// Whether the meter marks its own measurements as valid.
        valid: bool = u16 at reg(19930), on(0);
        /// The type of the module with each id, or `None` where there is no valid data.
        module: [ModuleType; 9] = u16 at reg(19931);
    }
}
