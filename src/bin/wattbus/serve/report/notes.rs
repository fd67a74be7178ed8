//! The warnings and remarks of a line. `docs/billing.md` explains each.

use wattbus::{energy::Counter, jiff::Timestamp};

use super::line::{Line, is_active};

/// A net counter can jump in every quarter hour. JSON lists all jumps.
const MOST_JUMPS: usize = 20;

impl Line<'_> {
    pub fn notes(&self) -> Vec<String> {
        let (period, statement) = (&self.period, &self.statement);
        let mut notes = Vec::from_iter(self.why_incomplete());
        if let Some(energy) =
            flows([period.unplaced[0], period.unplaced[1]].map(|it| it.unwrap_or(0.0)))
        {
            let is_priced = statement.cost.is_some() && statement.no_band.is_none();
            let priced = if is_priced { " It is billed here." } else { "" };
            notes.push(format!(
                "Unplaced: {energy} in a gap that began before this period.{priced}"
            ));
        }
        if let Some((import, export)) = statement.no_band {
            let energy = flows([import.0, export.0]).unwrap_or("energy".into());
            notes.push(format!(
                "No band: {energy} in gaps that span several bands. It is not priced."
            ));
        }
        let missing = 1.0 - period.coverage - period.filled;
        if missing >= 0.0005 && statement.peak.is_some() && period.end <= Timestamp::now() {
            let share = percent(missing);
            notes.push(format!(
                "Gaps: {share} of the period has no readings, so the peak may be too low."
            ));
        }
        if period.filled > 0.0 {
            notes.push(format!(
                "Filled: {} of the period comes from a meter's log.",
                percent(period.filled)
            ));
        }
        notes.extend(self.jump_notes());
        notes.extend(statement.adjustments.iter().map(|it| {
            let energy = flows([it.active_import.0, it.active_export.0]).unwrap_or("0 kWh".into());
            let note =
                format!("Adjustment{}: {energy}. {}", self.place(&it.meter, it.time), it.note);
            note.trim_end().into()
        }));
        notes
    }

    fn why_incomplete(&self) -> Option<String> {
        let period = &self.period;
        let has_energy =
            period.energy[..2].iter().chain(&period.unplaced[..2]).any(Option::is_some);
        let whose = if self.row.is_group() { "a member" } else { "the meter" };
        let why = if self.statement.is_complete {
            return None;
        } else if !has_energy && period.coverage > 0.0 {
            format!("{whose} gives no energy counter")
        } else if !has_energy {
            "no energy was recorded".into()
        } else if period.end > Timestamp::now() {
            "the period has not ended".into()
        } else if period.counter_jumps > 0 {
            format!("a counter jumped, or {whose} was not read at the start or end of the period")
        } else {
            format!("{whose} was not read at the start or end of the period")
        };
        Some(format!("Incomplete: {why}."))
    }

    fn jump_notes(&self) -> Vec<String> {
        let all = self.period.jumps.iter().zip(&self.jumped_meters);
        let mut active = all.filter(|(jump, _)| is_active(jump));
        let first = active.by_ref().take(MOST_JUMPS).map(|(jump, meter)| {
            let counter = if jump.counter == Counter::ActiveImport { "import" } else { "export" };
            let [size, from, to] = [jump.size(), jump.from, jump.to].map(kilowatt_hours);
            let (place, cause) = (self.place(meter, jump.time), jump.cause);
            format!(
                "Jump{place}: the {counter} counter moved by {size}, from {from} to {to}; {cause}."
            )
        });
        let mut notes: Vec<_> = first.collect();
        if let more @ 1.. = active.count() {
            notes.push(format!("Jumps: {more} more are listed in the JSON format."));
        }
        notes
    }

    /// When something happened and, in a group, to which meter.
    fn place(&self, meter: &str, time: Timestamp) -> String {
        let member = if self.row.is_group() { format!(" of {meter}") } else { String::new() };
        format!("{member} at {}", self.short_time(time))
    }
}

/// Such as `4 kWh imported and 1 kWh exported`. `None` if both are zero.
fn flows(watt_hours: [f64; 2]) -> Option<String> {
    let both = watt_hours.into_iter().zip(["imported", "exported"]).filter(|(it, _)| *it != 0.0);
    let both = both.map(|(energy, verb)| format!("{} {verb}", kilowatt_hours(energy)));
    both.reduce(|import, export| format!("{import} and {export}"))
}

fn kilowatt_hours(watt_hours: f64) -> String {
    format!("{} kWh", watt_hours.round() / 1e3 + 0.0)
}

fn percent(share: f64) -> String {
    format!("{:.1} %", (share * 100.0).max(0.1))
}
