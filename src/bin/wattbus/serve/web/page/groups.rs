//! The cards of groups, from the values of their members.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::serve::{
    history::Period,
    site::{Billing, Row},
    state::{LiveSite, Status},
};

/// Each meter of a group, with its factor.
pub fn members<'a>(billing: &'a Billing, group: &'a str) -> Vec<(&'a str, f64)> {
    let meters = billing.groups.meters(group).unwrap_or_default();
    meters.into_iter().map(|(name, factor)| (name, factor.into())).collect()
}

/// The group has a power only while every member has one.
pub fn card(site: &LiveSite, group: &Row) -> Value {
    let power_of = |status: &Status| Some(status.snapshot.as_ref()?.active_power_total?.0);
    let (mut power, mut missing) = (0.0, Vec::new());
    for (name, factor) in members(&site.billing, &group.name) {
        match site.meter(name).and_then(|meter| meter.with_status(power_of)) {
            Some(own) => power += factor * own,
            None => missing.push(name),
        }
    }
    json!({
        "name": group.name,
        "title": group.title,
        "group": group.formula,
        "power": missing.is_empty().then_some(power),
        "missing": missing.len(),
        "first_missing": missing.first(),
    })
}

/// Today's active energy, if every member has some, with the coverage of the worst.
pub fn today(members: &[(&str, f64)], days: &HashMap<String, Period>) -> Option<Period> {
    let mut sum = days.get(members.first()?.0)?.clone();
    sum.energy = [None; 5];
    for (name, factor) in members {
        let day =
            days.get(*name).filter(|day| day.active_import().or(day.active_export()).is_some())?;
        for (sum, energy) in sum.energy.iter_mut().zip(day.energy).take(2) {
            *sum = energy.map(|energy| sum.unwrap_or(0.0) + factor * energy).or(*sum);
        }
        if day.coverage + day.filled < sum.coverage + sum.filled {
            (sum.coverage, sum.filled) = (day.coverage, day.filled);
        }
    }
    Some(sum)
}
