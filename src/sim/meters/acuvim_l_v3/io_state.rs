//! What the I/O module and the alarm channels keep between requests.

use std::time::Duration;

use crate::sim::meters::acuvim::{Alarm, Ring};

pub(super) const SOE_RECORDS: u16 = 0x3200;
pub(super) const ALARM_RECORDS: u16 = 0x3300;

#[derive(Debug, Clone)]
pub(super) struct Io {
    pub pulses: [u64; 4],
    /// Until when each output has been switched on.
    pub on_until: [Duration; 2],
    pub soe: Ring,
    pub alarms: [Alarm; 2],
    pub alarm_records: Ring,
}

impl Io {
    pub fn new() -> Self {
        Self {
            pulses: [0; 4],
            on_until: [Duration::ZERO; 2],
            soe: Ring::new(SOE_RECORDS, 20),
            alarms: Default::default(),
            alarm_records: Ring::new(ALARM_RECORDS, 16),
        }
    }
}
