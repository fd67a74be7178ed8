//! Harmonics as shares of the fundamental.

use wattbus::units::Unit;

use super::{
    axis::{Axis, Frame, amount, is_drawable},
    canvas::{Anchor, Area, Canvas, Figure, LINE},
    channel::Channel,
    pen::Pen,
};

const PERCENT: Option<Unit> = Some(Unit::Percent);
const LEAST_WIDTH: f64 = 320.0;

/// A small panel for each channel, from order 2 on. Those of one quantity share a scale.
pub fn spectrum(figure: Figure, channels: &[Channel]) -> String {
    let mut canvas = Canvas::new(figure);
    // A meter may give both magnitudes and percentages of the same harmonics.
    let has_shares = channels.iter().any(|channel| channel.unit == PERCENT);
    let wanted = channels.iter().filter(|channel| !has_shares || channel.unit == PERCENT);
    let channels: Vec<Channel> = wanted.filter_map(as_shares).collect();
    let orders = channels.iter().flat_map(|channel| &channel.values).map(|(order, _)| *order);
    let Some(last) = orders.max().map(f64::from) else {
        return canvas.finish_empty("No harmonics");
    };
    let groups = Channel::by_quantity(&channels);
    let columns = if canvas.area.width() >= 2.0 * LEAST_WIDTH { groups.len().min(2) } else { 1 };
    let tallest = |band: &[&[Channel]]| band.iter().map(|group| group.len()).max().unwrap_or(0);
    canvas.area.bottom -= LINE;
    let rows = canvas.rows(groups.chunks(columns).map(tallest).sum(), 110.0);
    let width = (canvas.area.width() + 24.0) / columns as f64;
    let axis = |group: &&[Channel]| {
        let shares = group.iter().flat_map(|channel| &channel.values).map(|(_, share)| *share);
        Axis::of_values(shares.chain([0.0, 1.0]), PERCENT, 1.5 * (rows[0].height() - 50.0))
    };
    let gutter = groups.iter().map(|group| axis(group).gutter()).fold(0.0, f64::max);
    let x = Axis::of_counts(1.0, last + 1.0, width - gutter, 28.0);
    let mut first_row = 0;
    for band in groups.chunks(columns) {
        for (column, group) in band.iter().enumerate() {
            let (left, y) = (canvas.area.left + column as f64 * width, axis(group));
            for (channel, row) in group.iter().zip(&rows[first_row..]) {
                let area = Area { left, right: left + width - 24.0, ..*row };
                panel(&mut canvas, area, gutter, [&x, &y], channel);
            }
        }
        first_row += tallest(band);
    }
    for column in 0..columns {
        let middle = canvas.area.left + column as f64 * width + (gutter + width - 24.0) / 2.0;
        canvas.text((middle, canvas.area.bottom + 6.0), Anchor::Middle, "Harmonic order");
    }
    canvas.finish()
}

fn panel(canvas: &mut Canvas, area: Area, gutter: f64, [x, y]: [&Axis; 2], channel: &Channel) {
    let phase = channel.phase().map_or(String::new(), |phase| format!(" {phase}"));
    let below = canvas.legend(area, &(channel.quantity() + &phase), &[]);
    let tip = |(order, share): (u32, f64)| format!("order {order}: {}", amount(share, PERCENT));
    let largest = channel.values.iter().copied().max_by(|one, other| one.1.total_cmp(&other.1));
    if let Some(largest) = largest.filter(|(_, share)| *share > 0.0) {
        let at = (area.right - 4.0, area.top + LINE / 2.0);
        canvas.text(at, Anchor::End, &format!("most at {}", tip(largest)));
    }
    let frame = Frame::draw(canvas, below, gutter, x, y);
    let width = (0.7 * frame.area.width() / (x.most - x.least)).min(14.0);
    for &(order, share) in &channel.values {
        let ((across, base), (_, end)) = (frame.at(order.into(), 0.0), frame.at(0.0, share));
        canvas.bar(across, width, [base, end], Pen::of(channel.phase()), &tip((order, share)));
    }
}

/// Some meters give percent, and some give magnitudes, including the fundamental's.
fn as_shares(channel: &Channel) -> Option<Channel> {
    let fundamental = match channel.unit {
        PERCENT => 100.0,
        _ => channel.values.iter().find(|(order, size)| *order == 1 && *size > 1e-9)?.1,
    };
    let harmonics = channel.values.iter().filter(|(order, _)| *order >= 2);
    let values = harmonics.map(|(order, size)| (*order, 100.0 * size / fundamental));
    let values = values.filter(|(_, share)| is_drawable(share)).collect();
    Some(Channel { name: channel.name.replace("_share", ""), unit: PERCENT, values })
}
