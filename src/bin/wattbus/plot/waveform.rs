//! Sampled voltages and currents.

use super::{
    axis::{Axis, Frame, is_drawable},
    canvas::{Anchor, Canvas, Figure, LINE},
    channel::Channel,
    pen::Pen,
};

/// More samples than this for each pixel of width would be a blur.
const DENSEST: f64 = 1.7;

/// A panel for each quantity. A narrow figure shows the first samples, and says so.
pub fn waveform(figure: Figure, channels: &[Channel]) -> String {
    let mut canvas = Canvas::new(figure);
    let numbers = channels.iter().flat_map(|channel| &channel.values).map(|(number, _)| *number);
    let Some(all) = numbers.max() else {
        return canvas.finish_empty("No samples");
    };
    let last = all.min((canvas.area.width() * DENSEST) as u32 / 128 * 128).max(all.min(128));
    let panels = Channel::by_quantity(channels);
    canvas.area.bottom -= LINE;
    let rows = canvas.rows(panels.len(), 130.0);
    let shown = |channel: &Channel| -> Vec<(f64, f64)> {
        let values =
            channel.values.iter().filter(|(number, value)| *number <= last && is_drawable(value));
        values.map(|(number, value)| (f64::from(*number), *value)).collect()
    };
    let axis = |panel: &&[Channel]| {
        let values = panel.iter().flat_map(shown).flat_map(|(_, value)| [value, -value]);
        Axis::of_values(values, panel[0].unit, 1.4 * (rows[0].height() - 50.0))
    };
    let axes: Vec<Axis> = panels.iter().map(axis).collect();
    let gutter = axes.iter().map(Axis::gutter).fold(0.0, f64::max);
    let x = Axis::of_counts(0.0, last.into(), canvas.area.width() - gutter, 60.0);
    for ((panel, row), y) in panels.iter().zip(&rows).zip(&axes) {
        let pens = Pen::for_each(panel.iter().map(|channel| &*channel.name));
        let names = panel.iter().map(|channel| channel.name.rsplit('.').next().unwrap_or_default());
        let keys: Vec<_> = pens.iter().copied().zip(names).collect();
        let below = canvas.legend(*row, &panel[0].quantity(), &keys);
        let frame = Frame::draw(&mut canvas, below, gutter, &x, y);
        for (channel, pen) in panel.iter().zip(pens) {
            let points: Vec<_> = shown(channel).into_iter().map(|(x, y)| frame.at(x, y)).collect();
            canvas.stroke(&points, pen, 1.7);
        }
    }
    let caption =
        if last < all { format!("Sample (the first {last} of {all})") } else { "Sample".into() };
    let middle = (canvas.area.left + gutter + canvas.area.right) / 2.0;
    canvas.text((middle, canvas.area.bottom + 6.0), Anchor::Middle, &caption);
    canvas.finish()
}
