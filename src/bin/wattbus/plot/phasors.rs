//! Voltages and currents as arrows.

use wattbus::{
    check::{Phase, Phasors},
    map::{Phases, Phasor},
    units::{Measure, Unit},
};

use super::{
    axis::{amount, is_drawable},
    canvas::{Anchor, Canvas, Figure, LINE, Point},
    pen::Pen,
};

const KEY_WIDTH: f64 = 200.0;
const ROW: f64 = 21.0;
const ASSUMED: [&str; 2] = ["Voltages are taken as 120° apart;", "currents follow from P and Q."];

struct Arrow {
    phase: Phase,
    unit: Unit,
    size: f64,
    degrees: f64,
    /// Its length as a share of the longest voltage or current.
    share: f64,
}

/// The diagram, with a key beside it or, in a narrow figure, below.
pub fn phasors(figure: Figure, phasors: &Phasors) -> String {
    let mut canvas = Canvas::new(figure);
    let arrows: Vec<Arrow> = arrows(phasors.voltage).chain(arrows(phasors.current)).collect();
    if arrows.is_empty() {
        return canvas.finish_empty("No voltage or current");
    }
    let notes = if phasors.is_measured { &[][..] } else { &ASSUMED };
    let key_height = ROW * arrows.len() as f64 + LINE * notes.len() as f64 + 8.0;
    let is_wide = canvas.area.width() >= 260.0 + KEY_WIDTH;
    let below = if is_wide { 0.0 } else { key_height };
    canvas.grow_to(canvas.area.width().min(260.0) + below);
    let area = canvas.area;
    let beside = if is_wide { KEY_WIDTH + 24.0 } else { 0.0 };
    let side = (area.width() - beside).min(area.height() - below);
    let left = area.left + (area.width() - side - beside) / 2.0;
    let (centre, radius) = ((left + side / 2.0, area.top + side / 2.0), side / 2.0 - 26.0);

    for ring in 1..=3 {
        canvas.ring(centre, radius * f64::from(ring) / 3.0, ring == 3);
    }
    for spoke in 0..12 {
        canvas.rule(centre, toward(centre, 30.0 * f64::from(spoke), radius), false);
    }
    arrows.iter().for_each(|arrow| arrow.draw(&mut canvas, centre, radius));

    let (x, mut y) = match is_wide {
        true => (left + side + 24.0, centre.1 - key_height / 2.0 + ROW / 2.0),
        false => (centre.0 - KEY_WIDTH / 2.0, area.top + side + ROW / 2.0),
    };
    for arrow in &arrows {
        arrow.shaft(&mut canvas, (x, y), 0.0, 28.0);
        canvas.label((x + 38.0, y), Anchor::Start, Some(arrow.pen()), &arrow.name());
        canvas.text((x + 136.0, y), Anchor::End, &amount(arrow.size, Some(arrow.unit)));
        let angle =
            format!("{:.1}°", (arrow.degrees * 10.0).round() / 10.0 + 0.0).replace('-', "−");
        canvas.text((x + KEY_WIDTH, y), Anchor::End, &angle);
        y += ROW;
    }
    for (note, line) in notes.iter().zip(0..) {
        canvas.text((x, y + 6.0 + LINE * f64::from(line)), Anchor::Start, note);
    }
    canvas.finish()
}

fn arrows<T: Measure>(phasors: Phases<Option<Phasor<T>>>) -> impl Iterator<Item = Arrow> {
    let size = |phasor: Phasor<T>| Some(phasor.magnitude().get()).filter(is_drawable);
    let longest = phasors.into_iter().flatten().filter_map(size).fold(0.0, f64::max);
    Phase::ALL.into_iter().zip(phasors).filter_map(move |(phase, phasor)| {
        let (size, degrees) = (size(phasor?).filter(|size| *size > 0.0)?, phasor?.angle().0);
        Some(Arrow { phase, unit: T::UNIT, size, degrees, share: size / longest })
    })
}

impl Arrow {
    fn is_voltage(&self) -> bool {
        self.unit == Unit::Volt
    }

    fn name(&self) -> String {
        format!("{}{}", if self.is_voltage() { "V" } else { "I" }, self.phase)
    }

    /// Each arrow has a label, so it needs no dashes.
    fn pen(&self) -> Pen {
        Pen { dashes: "none", ..Pen::of(Some(self.phase)) }
    }

    fn draw(&self, canvas: &mut Canvas, centre: Point, radius: f64) {
        let full = if self.is_voltage() { radius } else { radius * 2.0 / 3.0 };
        let length = (full * self.share).max(14.0);
        self.shaft(canvas, centre, self.degrees, length);
        // A current may lie along a voltage, so its label is moved to the side.
        let tip = toward(centre, self.degrees, length);
        let at = match self.is_voltage() {
            true => toward(tip, self.degrees, 14.0),
            false => toward(tip, self.degrees - 55.0, 15.0),
        };
        canvas.label(at, Anchor::Middle, Some(self.pen()), &self.name());
    }

    /// A voltage is thin with an open head, and a current thick with a filled one.
    fn shaft(&self, canvas: &mut Canvas, from: Point, degrees: f64, length: f64) {
        let tip = toward(from, degrees, length);
        let head = [toward(tip, degrees + 156.0, 12.0), tip, toward(tip, degrees - 156.0, 12.0)];
        if self.is_voltage() {
            canvas.stroke(&[from, tip], self.pen(), 1.6);
            canvas.stroke(&head, self.pen(), 1.6);
        } else {
            canvas.stroke(&[from, toward(from, degrees, length - 9.0)], self.pen(), 3.5);
            canvas.fill(&head, self.pen(), 1.0, None);
        }
    }
}

/// Angles turn anticlockwise from the right.
fn toward((x, y): Point, degrees: f64, length: f64) -> Point {
    let (sin, cos) = degrees.to_radians().sin_cos();
    (x + length * cos, y - length * sin)
}
