//! An alarm or another event of a meter, as it is stored and published.

use wattbus::jiff::Timestamp;

#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct MeterEvent {
    pub meter: String,
    /// When the service read it, by the host's clock.
    pub received: Timestamp,
    /// When it happened, by the meter's clock.
    pub time: Option<String>,
    pub block: String,
    /// As in `wattbus events --format json`.
    pub readings: serde_json::Value,
    /// A key that is the same each time that the record is read. Two identical events have the same
    /// key.
    #[serde(skip)]
    pub key: String,
}
