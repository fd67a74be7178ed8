//! The readings that a meter's `also` adds to its snapshot.

use wattbus::{
    jiff::Timestamp,
    map::{Reading, Value},
};

/// The result of one extra read.
#[derive(Debug, Clone)]
pub struct Extras {
    pub time: Timestamp,
    /// The readings of a block whose read failed are left out.
    pub readings: Vec<Extra>,
    /// Why some readings are missing.
    pub error: Option<String>,
}

#[derive(Debug, Clone)]
pub struct Extra {
    /// It has the full name, such as `details.current_thd.a`. A counter in doubt has no value.
    pub reading: Reading,
    /// The booked total, for a counter that goes through the ledger.
    pub booked: Option<f64>,
}

impl Extra {
    /// The value as a number. A switch is 0 or 1, and text and times have none.
    pub fn number(&self) -> Option<f64> {
        match self.reading.value {
            Value::Bool(is_on) => Some(u8::from(is_on).into()),
            Value::Flags(bits, _) => Some(bits.into()),
            ref value => value.as_f64(),
        }
    }
}
