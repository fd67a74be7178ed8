//! One source has this meter's powers in kW, and the others in W. Each read is checked.

use crate::{Error, ErrorKind, Result, Snapshot};

/// Fails if the apparent power is about a thousandth of voltage times current.
pub(super) fn check(now: &Snapshot) -> Result<()> {
    let sum = |values: [Option<f64>; 3]| values.into_iter().flatten().sum::<f64>();
    let volts = sum(now.voltage.map(|volts| Some(volts?.0)).into());
    // With no neutral there are only line voltages.
    let volts = volts.max(sum(now.line_voltage.map(|volts| Some(volts?.0)).into()) / 3_f64.sqrt());
    let expected = volts / 3.0 * sum(now.current.map(|amperes| Some(amperes?.0)).into());
    let given = sum(now.apparent_power.map(|power| Some(power?.0)).into());
    let given = given.max(now.apparent_power_total.map_or(0.0, |power| power.0));
    // Unused phases and unbalance account for a factor of a few, and never for 100.
    if given > 0.0 && (100.0..10_000.0).contains(&(expected / given)) {
        let message = format!(
            "the apparent power reads {given}, but voltage times current is about {expected:.0} VA"
        );
        return Err(Error::new(ErrorKind::InvalidData, message).with_hint(
            "this meter seems to give its powers in kW, and the driver takes them as W",
        ));
    }
    Ok(())
}
