//! The SVG elements that drawings are made of.

use super::pen::{GREY, Pen};

pub type Point = (f64, f64);

/// The height of a line of text.
pub const LINE: f64 = 18.0;
/// About the mean width of a character.
const CHARACTER: f64 = 6.8;
const MARGIN: f64 = 14.0;

/// A drawing's title and its size in pixels. At that size, its text is 12 pixels high.
#[derive(Debug, Clone, Copy)]
pub struct Figure<'a> {
    title: &'a str,
    width: f64,
    height: f64,
    stands_alone: bool,
}

impl<'a> Figure<'a> {
    /// For a file: with a margin, and the title drawn.
    pub fn file(title: &'a str) -> Self {
        Self { title, width: 960.0, height: 540.0, stands_alone: true }
    }

    /// For a page that has its own headings: the title is for screen readers. A drawing with more
    /// panels than fit makes itself taller.
    pub fn inline(title: &'a str, width: u16, height: u16) -> Self {
        Self { title, width: width.into(), height: height.into(), stands_alone: false }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Area {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Area {
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub struct Canvas<'a> {
    figure: Figure<'a>,
    body: String,
    /// The area that is still free.
    pub area: Area,
}

impl<'a> Canvas<'a> {
    pub fn new(figure: Figure<'a>) -> Self {
        let margin = if figure.stands_alone { MARGIN } else { 0.0 };
        let (right, bottom) = (figure.width - margin, figure.height - margin);
        let area = Area { left: margin, top: margin, right, bottom };
        let mut canvas = Self { figure, body: String::new(), area };
        if figure.stands_alone {
            let title = shorten(figure.title, area.width() * 12.0 / 17.0);
            let look = format!(r#"class="text" fill="{GREY}" font-size="16" font-weight="600""#);
            canvas.write((margin, margin + 9.0), &look, &title);
            canvas.area.top += 30.0;
        }
        canvas
    }

    /// Makes the area at least `height` pixels high.
    pub fn grow_to(&mut self, height: f64) {
        let more = (height - self.area.height()).max(0.0).ceil();
        self.figure.height += more;
        self.area.bottom += more;
    }

    /// Splits the area into rows, none lower than `least`.
    pub fn rows(&mut self, count: usize, least: f64) -> Vec<Area> {
        self.grow_to(count as f64 * least);
        let (area, height) = (self.area, self.area.height() / count as f64);
        let top = |row: usize| area.top + row as f64 * height;
        (0..count).map(|row| Area { top: top(row), bottom: top(row + 1), ..area }).collect()
    }

    /// `at` is half way up the letters.
    pub fn text(&mut self, at: Point, anchor: Anchor, text: &str) {
        let anchor = ["start", "middle", "end"][anchor as usize];
        self.write(at, &format!(r#"class="text" fill="{GREY}" text-anchor="{anchor}""#), text);
    }

    /// Bold text, in the colour of a pen or else in grey.
    pub fn label(&mut self, at: Point, anchor: Anchor, pen: Option<Pen>, text: &str) {
        let anchor = ["start", "middle", "end"][anchor as usize];
        let (class, colour) = pen.map_or(("text", GREY), |pen| (pen.class, pen.colour));
        let look =
            format!(r#"class="{class}" fill="{colour}" text-anchor="{anchor}" font-weight="600""#);
        self.write(at, &look, text);
    }

    fn write(&mut self, (x, y): Point, look: &str, text: &str) {
        let (y, text) = (y + 4.0, escape(text));
        self.body += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {look}>{text}</text>\n");
    }

    /// A line of the grid, or a stronger one for an axis.
    pub fn rule(&mut self, from: Point, to: Point, is_axis: bool) {
        self.grid(&path(&[from, to]), is_axis);
    }

    pub fn ring(&mut self, (x, y): Point, radius: f64, is_axis: bool) {
        let half = |across: f64| format!("a{radius:.1} {radius:.1} 0 1 0 {across:.1} 0");
        let (start, across) = (path(&[(x - radius, y)]), (20.0 * radius).round() / 10.0);
        self.grid(&format!("{start}{}{}", half(across), half(-across)), is_axis);
    }

    fn grid(&mut self, path: &str, is_axis: bool) {
        let (class, opacity) = if is_axis { ("axis", 0.7) } else { ("grid", 0.22) };
        self.body += &format!(
            "<path class=\"{class}\" d=\"{path}\" stroke=\"{GREY}\" stroke-opacity=\"{opacity}\"/>\n"
        );
    }

    /// A line through the points, or a dot if they are all in one place.
    pub fn stroke(&mut self, points: &[Point], Pen { class, colour, dashes }: Pen, width: f64) {
        let Some(&(x, y)) = points.first() else { return };
        self.body += &match points.iter().all(|point| (point.0 - x).hypot(point.1 - y) < 1.5) {
            true => format!(
                "<circle class=\"{class}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"1.8\" fill=\"{colour}\"/>\n"
            ),
            false => format!(
                "<path class=\"{class} line\" d=\"{}\" stroke=\"{colour}\" stroke-width=\"{width}\" \
                 stroke-dasharray=\"{dashes}\"/>\n",
                path(points)
            ),
        };
    }

    /// A filled polygon, with `tip` as its tooltip.
    pub fn fill(&mut self, points: &[Point], pen: Pen, opacity: f64, tip: Option<&str>) {
        let tip = tip.map_or(String::new(), |tip| format!("<title>{}</title>", escape(tip)));
        self.body += &format!(
            "<path class=\"{} area\" d=\"{}Z\" fill=\"{}\" fill-opacity=\"{opacity}\">{tip}</path>\n",
            pen.class,
            path(points),
            pen.colour
        );
    }

    /// A bar around `x`. A bar that is not zero has a minimum height, so that it is visible.
    pub fn bar(&mut self, x: f64, width: f64, [base, end]: [f64; 2], pen: Pen, tip: &str) {
        let end =
            if end == base { end } else { base + (end - base).abs().max(1.0).copysign(end - base) };
        let (left, right) = (x - width / 2.0, x + width / 2.0);
        self.fill(&[(left, base), (left, end), (right, end), (right, base)], pen, 1.0, Some(tip));
    }

    /// A heading, and after it a sample of each pen with its name. Returns the area below them.
    pub fn legend(&mut self, area: Area, heading: &str, keys: &[(Pen, &str)]) -> Area {
        let heading = shorten(heading, area.width());
        let (mut x, mut y) = (area.left, area.top + LINE / 2.0);
        if !heading.is_empty() {
            self.label((x, y), Anchor::Start, None, &heading);
            x += 1.1 * width_of(&heading) + 18.0;
        }
        for (pen, name) in keys {
            let name = shorten(name, area.width() - 30.0);
            let width = 28.0 + width_of(&name);
            if x + width > area.right && x > area.left {
                (x, y) = (area.left, y + LINE);
            }
            self.stroke(&[(x, y), (x + 22.0, y)], *pen, 2.5);
            self.text((x + 28.0, y), Anchor::Start, &name);
            x += width + 14.0;
        }
        Area { top: y + LINE, ..area }
    }

    /// Ends a drawing that has nothing to show.
    pub fn finish_empty(mut self, why: &str) -> String {
        let Area { left, top, right, bottom } = self.area;
        self.text(((left + right) / 2.0, (top + bottom) / 2.0), Anchor::Middle, why);
        self.finish()
    }

    pub fn finish(self) -> String {
        let (Figure { width, height, .. }, title) = (self.figure, escape(self.figure.title));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"plot\" role=\"img\" \
             viewBox=\"0 0 {width} {height}\" width=\"{width}\" height=\"{height}\" fill=\"none\" \
             stroke-linejoin=\"round\" font-family=\"system-ui, sans-serif\" font-size=\"12\">\n\
             <title>{title}</title>\n{}</svg>\n",
            self.body
        )
    }
}

pub fn width_of(text: &str) -> f64 {
    CHARACTER * text.chars().count() as f64
}

fn shorten(text: &str, width: f64) -> String {
    match width_of(text) <= width {
        true => text.into(),
        false => text.chars().take((width / CHARACTER - 1.0) as usize).chain(['…']).collect(),
    }
}

fn path(points: &[Point]) -> String {
    let pairs: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    format!("M{}", pairs.join(" "))
}

/// XML has no way to write most control characters.
fn escape(text: &str) -> String {
    let is_barred = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    let text = text.replace(is_barred, "\u{FFFD}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
