//! A line of a report as JSON.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use wattbus::energy::billing::Money;

use super::line::Line;
use crate::serve::history::export::Object;

impl Line<'_> {
    /// Energy that has no band is the last entry, with no name and no cost.
    fn bands(&self) -> Vec<Value> {
        let named = self.statement.bands.iter().map(|band| {
            json!({
                "name": band.name,
                "active_import": band.active_import,
                "active_export": band.active_export,
                "price": band.price,
                "export_price": band.export_price,
                "cost": band.cost.map(Money::to_f64),
            })
        });
        let unnamed = self.statement.no_band.map(|(import, export)| {
            json!({"name": null, "active_import": import, "active_export": export, "cost": null})
        });
        named.chain(unnamed).collect()
    }

    fn adjustments(&self) -> Vec<Value> {
        let all = self.statement.adjustments.iter().map(|adjustment| {
            json!({
                "meter": adjustment.meter,
                "at": self.exact_time(adjustment.time),
                "active_import": adjustment.active_import,
                "active_export": adjustment.active_export,
                "note": adjustment.note,
            })
        });
        all.collect()
    }
}

impl Serialize for Line<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a, Columns> {
            meter: &'a str,
            #[serde(flatten)]
            period: Columns,
            peak_demand: Option<f64>,
            peak_demand_start: Option<String>,
            bands: Vec<Value>,
            adjustments: Vec<Value>,
            cost: Option<f64>,
            currency: Option<&'a str>,
            incomplete: bool,
            cost_incomplete: bool,
            title: &'a str,
            group: Option<&'a str>,
            notes: Vec<String>,
        }
        let statement = &self.statement;
        let json = Json {
            meter: &self.row.name,
            period: Object::of_period(&self.period, self.zone),
            peak_demand: statement.peak.map(|peak| peak.demand.0),
            peak_demand_start: statement.peak.map(|peak| self.exact_time(peak.start)),
            bands: self.bands(),
            adjustments: self.adjustments(),
            cost: statement.cost.map(Money::to_f64),
            currency: self.currency,
            incomplete: !statement.is_complete,
            cost_incomplete: self.is_cost_incomplete(),
            title: &self.row.title,
            group: self.row.formula.as_deref(),
            notes: self.notes(),
        };
        json.serialize(serializer)
    }
}
