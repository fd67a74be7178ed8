//! Bars by day.

use jiff::{ToSpan, civil::Date};
use wattbus::units::Unit;

use super::{
    axis::{Axis, Frame, amount, is_drawable},
    canvas::{Anchor, Canvas, Figure},
    pen::Pen,
};

/// An amount for each day. A day with `None`, or with no entry, is marked as unknown.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Daily {
    pub name: String,
    pub days: Vec<(Date, Option<f64>)>,
}

/// `up` (import) is drawn above the axis, and `down` (export) below it unless it is all zeros.
pub fn bars_by_day(figure: Figure, unit: Option<Unit>, up: &Daily, down: Option<&Daily>) -> String {
    let mut canvas = Canvas::new(figure);
    let down = down.filter(|down| known(down).any(|(_, value)| value != 0.0));
    let sides: Vec<(&Daily, f64, Pen)> =
        [(Some(up), 1.0, Pen::PLAIN), (down, -1.0, Pen { class: "export", ..Pen::ALL[1] })]
            .into_iter()
            .filter_map(|(side, sign, pen)| Some((side?, sign, Pen { dashes: "none", ..pen })))
            .collect();
    let dates = || sides.iter().flat_map(|(side, ..)| &side.days).map(|(date, _)| *date);
    let (Some(first), Some(last)) = (dates().min(), dates().max()) else {
        return canvas.finish_empty("No readings");
    };
    let index = |date: Date| date.duration_since(first).as_hours() as f64 / 24.0;
    let area = canvas.rows(1, 120.0)[0];
    let values =
        sides.iter().flat_map(|(side, sign, _)| known(side).map(move |(_, value)| sign * value));
    let y = Axis::of_values(values.chain([0.0]), unit, area.height() - 30.0);
    let slot = (area.width() - y.gutter()) / (index(last) + 1.0);
    let labelled = first
        .series(1.day())
        .take_while(|date| *date <= last)
        .step_by((52.0 / slot).ceil().max(1.0) as usize);
    let ticks = labelled.map(|date| (index(date), date.strftime("%-d %b").to_string())).collect();
    let x = Axis { least: -0.5, most: index(last) + 0.5, ticks };

    let arrows = if down.is_some() { [" ↑", " ↓"] } else { [""; 2] };
    let names: Vec<String> =
        sides.iter().zip(arrows).map(|((side, ..), arrow)| side.name.clone() + arrow).collect();
    let keys: Vec<_> = sides.iter().zip(&names).map(|((.., pen), name)| (*pen, &**name)).collect();
    let below = canvas.legend(area, "", &keys);
    let frame = Frame::draw(&mut canvas, below, y.gutter(), &x, &y);
    for (side, sign, pen) in &sides {
        for (date, value) in known(side) {
            let ((across, base), (_, end)) =
                (frame.at(index(date), 0.0), frame.at(0.0, sign * value));
            let tip = format!(
                "{}, {}: {}",
                date.strftime("%a %-d %b %Y"),
                side.name,
                amount(value, unit)
            );
            canvas.bar(across, (0.72 * slot).min(56.0), [base, end], *pen, &tip);
        }
    }
    // Without a mark, an unknown day would look like a day with no consumption.
    if slot >= 6.0 {
        let days = first.series(1.day()).take_while(|date| *date <= last);
        for date in days.filter(|date| known(up).all(|(known, _)| known != *date)) {
            let (across, base) = frame.at(index(date), 0.0);
            canvas.text((across, base - 9.0), Anchor::Middle, "?");
        }
    }
    canvas.finish()
}

fn known(side: &Daily) -> impl Iterator<Item = (Date, f64)> {
    side.days.iter().filter_map(|(date, value)| Some((*date, value.filter(is_drawable)?)))
}
