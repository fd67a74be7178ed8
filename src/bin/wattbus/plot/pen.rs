//! Colours and dashes. Each colour has a contrast of 3 to 1 or more on white and on near black.

use wattbus::check::Phase;

/// For text and grid lines.
pub const GREY: &str = "#757a82";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pen {
    pub class: &'static str,
    pub colour: &'static str,
    pub dashes: &'static str,
}

impl Pen {
    /// Phases a, b and c, and then the pens for other series.
    pub const ALL: [Self; 6] = [
        Self { class: "phase-a", colour: "#d4661a", dashes: "none" },
        Self { class: "phase-b", colour: "#16996b", dashes: "7 3" },
        Self { class: "phase-c", colour: "#9a6ae0", dashes: "2 2.5" },
        Self { class: "series-1", colour: "#2b82dd", dashes: "none" },
        Self { class: "series-2", colour: "#d6528c", dashes: "10 3 2 3" },
        Self { class: "series-3", colour: "#9a8a14", dashes: "4 4" },
    ];
    pub const PLAIN: Self = Self::ALL[3];

    pub fn of(phase: Option<Phase>) -> Self {
        phase.map_or(Self::PLAIN, |phase| Self::ALL[phase as usize])
    }

    /// A pen for each name, all different if there are enough. A phase gets its own if it is free.
    pub fn for_each<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Self> {
        let mut taken: Vec<Self> = Vec::new();
        for name in names {
            let spare = Self::ALL.into_iter().cycle().skip(3).take(Self::ALL.len());
            let mut wanted = [Self::of(phase_of(name))].into_iter().chain(spare);
            taken.push(wanted.find(|pen| !taken.contains(pen)).unwrap_or(Self::PLAIN));
        }
        taken
    }
}

/// The phase that a name such as `voltage.a` or `line_voltage.bc` ends in.
pub fn phase_of(name: &str) -> Option<Phase> {
    match name.rsplit(['.', ' ']).next()? {
        "a" | "ab" => Some(Phase::A),
        "b" | "bc" => Some(Phase::B),
        "c" | "ca" => Some(Phase::C),
        _ => None,
    }
}
