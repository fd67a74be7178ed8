//! Values over time, with gaps drawn as gaps.

use std::{ops::Range, time::Duration};

use jiff::{Timestamp, tz::TimeZone};
use wattbus::units::Unit;

use super::{
    axis::{Axis, Frame, extent, is_drawable, seconds},
    canvas::{Anchor, Area, Canvas, Figure, LINE, Point},
    pen::Pen,
};

/// One quantity over time.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Series {
    /// As in `active_power.a`. One that ends in a phase has that phase's colour.
    pub name: String,
    pub unit: Option<Unit>,
    /// Oldest first. The line breaks at `None`, where time steps back, and at a gap.
    pub points: Vec<(Timestamp, Option<f64>)>,
    /// The usual time between points, by default the median. A step over 1.75 times this is a gap.
    pub every: Option<Duration>,
}

type Runs = Vec<Vec<Point>>;

impl Series {
    /// The unbroken runs within `range`, as seconds and values.
    fn runs(&self, range: &Range<Timestamp>) -> Runs {
        let longest =
            1.75 * self.every.map_or_else(|| self.median_pause(), |every| every.as_secs_f64());
        let mut runs: Vec<Vec<Point>> = Vec::new();
        let mut before: Option<f64> = None;
        for &(time, value) in &self.points {
            let is_shown = (range.start..=range.end).contains(&time);
            let point =
                value.filter(|value| is_shown && is_drawable(value)).map(|v| (seconds(time), v));
            let goes_on =
                before.is_some_and(|before| (0.0..=longest).contains(&(seconds(time) - before)));
            match (point, runs.last_mut()) {
                (Some(point), Some(run)) if goes_on => run.push(point),
                (Some(point), _) => runs.push(vec![point]),
                (None, _) => {}
            }
            before = point.map(|(at, _)| at);
        }
        runs
    }

    fn median_pause(&self) -> f64 {
        let pauses = self.points.windows(2).map(|pair| seconds(pair[1].0) - seconds(pair[0].0));
        let mut pauses: Vec<f64> = pauses.filter(|pause| *pause > 0.0).collect();
        pauses.sort_by(f64::total_cmp);
        pauses.get(pauses.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
    }

    /// Currents and powers are drawn from zero, so that a small ripple does not look large.
    fn floor(&self) -> Option<f64> {
        matches!(self.unit, Some(Unit::Watt | Unit::Var | Unit::VoltAmpere | Unit::Ampere))
            .then_some(0.0)
    }
}

/// A panel for each unit, with up to six series each. By default, `range` spans all points.
///
/// Times are shown in `zone`. With none they are those of a meter's own clock, given as if UTC.
pub fn time_series(
    figure: Figure,
    series: &[Series],
    range: Option<Range<Timestamp>>,
    zone: Option<&TimeZone>,
) -> String {
    let mut canvas = Canvas::new(figure);
    let Some(range) = range.or_else(|| span_of(series)) else {
        return canvas.finish_empty("No readings");
    };
    let mut panels: Vec<Vec<(&Series, Runs)>> = Vec::new();
    for (one, runs) in
        series.iter().map(|one| (one, one.runs(&range))).filter(|(_, runs)| !runs.is_empty())
    {
        match panels
            .iter_mut()
            .find(|panel| panel[0].0.unit == one.unit && panel.len() < Pen::ALL.len())
        {
            Some(panel) => panel.push((one, runs)),
            None => panels.push(vec![(one, runs)]),
        }
    }
    if panels.is_empty() {
        return canvas.finish_empty("No readings in this time");
    }
    canvas.area.bottom -= LINE;
    let rows = canvas.rows(panels.len(), 160.0);
    let axis = |panel: &Vec<(&Series, Vec<Vec<Point>>)>| {
        let values = panel.iter().flat_map(|(_, runs)| runs).flatten().map(|(_, value)| *value);
        Axis::of_values(values.chain(panel[0].0.floor()), panel[0].0.unit, rows[0].height() - 30.0)
    };
    let axes: Vec<Axis> = panels.iter().map(axis).collect();
    let gutter = axes.iter().map(Axis::gutter).fold(0.0, f64::max);
    let x = Axis::of_times(&range, zone.unwrap_or(&TimeZone::UTC), canvas.area.width() - gutter);
    for ((panel, row), y) in panels.iter().zip(&rows).zip(&axes) {
        let names = || panel.iter().map(|(one, _)| &*one.name);
        let keys: Vec<_> = Pen::for_each(names()).into_iter().zip(names()).collect();
        let below = canvas.legend(*row, "", &keys);
        let frame = Frame::draw(&mut canvas, below, gutter, &x, y);
        for ((one, runs), (pen, _)) in panel.iter().zip(keys) {
            let is_shaded = panel.len() == 1 && one.floor().is_some();
            curve(&mut canvas, &frame, runs, pen, is_shaded);
        }
    }
    let middle = (canvas.area.left + canvas.area.right) / 2.0;
    canvas.text((middle, canvas.area.bottom + 8.0), Anchor::Middle, &caption(&range, zone));
    canvas.finish()
}

/// A bare curve for a card, with no text.
pub fn sparkline(figure: Figure, series: &Series, range: Option<Range<Timestamp>>) -> String {
    let mut canvas = Canvas::new(figure);
    let range = range.or_else(|| span_of(std::slice::from_ref(series))).unwrap_or_default();
    let runs = series.runs(&range);
    let values = runs.iter().flatten().map(|(_, value)| *value).chain(series.floor());
    let (least, most) = extent(values).unwrap_or_default();
    let x = Axis { least: seconds(range.start), most: seconds(range.end), ticks: Vec::new() };
    let y = Axis {
        least,
        most: if most == 0.0 && least == 0.0 { 1.0 } else { most },
        ticks: Vec::new(),
    };
    let Area { left, top, right, bottom } = canvas.area;
    let area = Area { left: left + 2.0, top: top + 2.0, right: right - 2.0, bottom: bottom - 2.0 };
    let frame = Frame { area, x: &x, y: &y };
    if let Some(floor) = series.floor() {
        let (_, level) = frame.at(x.least, floor);
        canvas.rule((left, level), (right, level), false);
    }
    curve(&mut canvas, &frame, &runs, Pen::PLAIN, series.floor().is_some());
    canvas.finish()
}

fn curve(canvas: &mut Canvas, frame: &Frame, runs: &[Vec<Point>], pen: Pen, is_shaded: bool) {
    let mut dotted = std::collections::HashSet::new();
    for run in runs {
        let points = thinned(&run.iter().map(|&(x, y)| frame.at(x, y)).collect::<Vec<_>>());
        let (first, last) = (points[0], points[points.len() - 1]);
        // Thousands of isolated points can fall on the same few pixels.
        if points.len() == 1 && !dotted.insert((first.0 as i32, first.1 as i32)) {
            continue;
        }
        if is_shaded && last.0 > first.0 {
            let (_, zero) = frame.at(0.0, 0.0);
            canvas.fill(
                &[&points[..], &[(last.0, zero), (first.0, zero)]].concat(),
                pen,
                0.14,
                None,
            );
        }
        canvas.stroke(&points, pen, 1.6);
    }
}

/// The highest and the lowest of each column of pixels, so that no peak is lost.
fn thinned(points: &[Point]) -> Vec<Point> {
    let ends = |column: &[Point]| {
        let by_level = |one: &usize, other: &usize| column[*one].1.total_cmp(&column[*other].1);
        let indices = || 0..column.len();
        let mut kept: Vec<usize> =
            indices().min_by(by_level).into_iter().chain(indices().max_by(by_level)).collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| column[index]).collect::<Vec<_>>()
    };
    points.chunk_by(|one, other| one.0.floor() == other.0.floor()).flat_map(ends).collect()
}

fn span_of(series: &[Series]) -> Option<Range<Timestamp>> {
    let times = || series.iter().flat_map(|one| &one.points).map(|(time, _)| *time);
    Some(times().min()?..times().max()?)
}

/// The caption: the dates that are shown, and their time zone.
fn caption(range: &Range<Timestamp>, zone: Option<&TimeZone>) -> String {
    let format = |time: Timestamp, format: &str| {
        zone.unwrap_or(&TimeZone::UTC).to_datetime(time).strftime(format).to_string()
    };
    let [from, to] = [range.start, range.end].map(|time| format(time, "%-d %b %Y"));
    let clock = zone.map_or("meter's clock", |zone| zone.iana_name().unwrap_or("local time"));
    if from == to { format!("{from}, {clock}") } else { format!("{from} to {to}, {clock}") }
}
