//! What an account gives for one period.

use jiff::Timestamp;

use super::money::Money;
use crate::units::{WattHours, Watts};

/// The energy and cost of a meter or a group in one period. What is unknown is `None`, never 0.
///
/// The bands and `no_band` add up to the energy, the unplaced energy and the adjustments.
#[doc(alias = "bill", alias = "invoice")]
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Statement {
    /// When the period begins.
    pub start: Timestamp,
    /// When the next one begins.
    pub end: Timestamp,
    /// Metered import that belongs to this period, without adjustments.
    pub active_import: Option<WattHours>,
    /// The same for export.
    pub active_export: Option<WattHours>,
    /// The import of a gap that began before this period and ended in it. It is billed here.
    pub unplaced_import: Option<WattHours>,
    /// The same for export.
    pub unplaced_export: Option<WattHours>,
    /// The highest import of a quarter hour. `None` if no quarter hour is fully known.
    pub peak: Option<Peak>,
    /// A total for each name of a band, in the tariff's order. Empty without a tariff.
    pub bands: Vec<BandTotal>,
    /// The import and export of gaps that span more than one band. It is not priced.
    pub no_band: Option<(WattHours, WattHours)>,
    /// The corrections that fall in this period, with the sign that their meter has in the group.
    pub adjustments: Vec<Adjustment>,
    /// The sum of the bands' rounded costs.
    pub cost: Option<Money>,
    /// Whether each meter was read at both ends of the period, and no counter jumped.
    pub is_complete: bool,
    /// Whether the energy is complete and all of it is priced.
    pub is_cost_complete: bool,
}

/// The quarter hour with the highest mean import.
#[doc(alias = "maximum demand")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Peak {
    /// The mean power in that quarter hour.
    pub demand: Watts,
    /// When it began. Of equal quarter hours, it is the first.
    pub start: Timestamp,
}

/// The energy and cost of all bands that have one name.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BandTotal {
    /// The bands' name.
    pub name: String,
    /// Import, with adjustments.
    pub active_import: Option<WattHours>,
    /// Export, with adjustments.
    pub active_export: Option<WattHours>,
    /// The price of an imported kWh, unless the energy was billed at several.
    pub price: Option<f64>,
    /// The same for an exported kWh.
    pub export_price: Option<f64>,
    /// The cost of the import less the credit for the export, rounded once.
    pub cost: Option<Money>,
}

/// A person's correction. It is priced in the band of its time, and changes no peak.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Adjustment {
    /// The meter that it corrects.
    pub meter: String,
    /// The time that decides its period and its band.
    pub time: Timestamp,
    /// Import to add. It may be negative.
    pub active_import: WattHours,
    /// Export to add. It may be negative.
    pub active_export: WattHours,
    /// Why it was made.
    pub note: String,
}

impl Adjustment {
    /// An adjustment with no energy yet.
    pub fn new(meter: impl Into<String>, time: Timestamp, note: impl Into<String>) -> Self {
        let (active_import, active_export) = Default::default();
        Self { meter: meter.into(), time, active_import, active_export, note: note.into() }
    }
}
