//! The ratios and modes of an Acuvim, and the factors that follow from them.

use super::{
    codes::{Side, VoltageWiring},
    displayed::Displayed,
};
use crate::{
    Error, ErrorKind, MeterOptions, Ratios, Result, Snapshot,
    codec::{self, ByteOrder},
    driver::{Circuit, Session, SnapshotMap},
    map::{Block, Factor, Linear, Scales, Spec, Words},
    protocol::Span,
    units::{Amperes, Volts},
};

pub(crate) const PT: Factor = Factor::new(0, "PT1/PT2");
pub(crate) const CT: Factor = Factor::new(1, "CT1/CT2");
pub(crate) const PT_CT: Factor = Factor::new(2, "PT1/PT2 × CT1/CT2");
pub(crate) const NEUTRAL_CT: Factor = Factor::new(3, "neutral CT ratio");
pub(crate) const ENERGY: Factor = Factor::new(4, "100, or both ratios if secondary");
pub(crate) const FLOAT_PT: Factor = Factor::new(5, "PT1/PT2 if secondary");
pub(crate) const FLOAT_CT: Factor = Factor::new(6, "CT1/CT2 if secondary");
pub(crate) const FLOAT_PT_CT: Factor = Factor::new(7, "both ratios if secondary");

/// What CT2 may hold: amperes, or the name of a millivolt or milliampere input.
pub(crate) const CT2_CODES: &[u32] = &[1, 5, 80, 100, 200, 333];
/// The same values as people type them, with their units.
pub(crate) const CT2_NAMES: &[(u16, &str)] =
    &[(1, "1A"), (5, "5A"), (80, "80mA"), (100, "100mA"), (200, "200mA"), (333, "333mV")];

const OTHER_GENERATION: &str = "this is probably another model or generation";

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct AcuvimScaling {
    pub ratios: Ratios,
    /// The neutral's own transformer, if its current is measured rather than calculated.
    pub neutral: Option<Linear>,
    pub float_side: Side,
    pub energy_side: Side,
    pub wiring: VoltageWiring,
}

impl AcuvimScaling {
    pub fn scales(&self) -> Scales {
        let pt = Linear::ratio(self.ratios.pt1.0, self.ratios.pt2.0);
        let ct = Linear::ratio(self.ratios.ct1.0, self.ratios.ct2.0);
        let if_secondary = |side, ratio| if side == Side::Secondary { ratio } else { Linear::ONE };
        Scales::default()
            .with(PT, pt)
            .with(CT, ct)
            .with(PT_CT, pt.and(ct))
            .with(NEUTRAL_CT, self.neutral.unwrap_or(ct))
            .with(ENERGY, self.energy_step().and(if_secondary(self.energy_side, pt.and(ct))))
            .with(FLOAT_PT, if_secondary(self.float_side, pt))
            .with(FLOAT_CT, if_secondary(self.float_side, ct))
            .with(FLOAT_PT_CT, if_secondary(self.float_side, pt.and(ct)))
    }

    /// The factors with the floats, or the energy, on the other side of the transformers.
    pub fn other_modes(&self) -> Vec<Scales> {
        vec![
            Self { float_side: self.float_side.other(), ..*self }.scales(),
            Self { energy_side: self.energy_side.other(), ..*self }.scales(),
        ]
    }

    /// Decodes a snapshot from words that have just been read.
    pub fn snapshot(
        &self,
        map: &'static SnapshotMap,
        words: &Words,
        session: &Session,
    ) -> Result<Snapshot> {
        let mut snapshot = map.decode(words, session.scales(), session.client().bus().now())?;
        snapshot.forget_unwired(self.circuit());
        Ok(snapshot)
    }

    pub fn circuit(&self) -> Circuit {
        match self.wiring {
            VoltageWiring::TwoLineLine | VoltageWiring::ThreeLineLine => Circuit::ThreeWire,
            VoltageWiring::OneLineLine => Circuit::SplitPhase,
            VoltageWiring::OneLineNeutral => Circuit::SinglePhase,
            _ => Circuit::FourWire,
        }
    }

    /// Decodes energy on the side that the meter counts on.
    pub fn displayed<B: Block>(&self, words: &Words) -> Result<Displayed<B>> {
        let scales = Scales::default().with(ENERGY, self.energy_step());
        Ok(Displayed { side: self.energy_side, energy: B::decode(words, &scales)? })
    }

    /// A count is 0.1 kWh on the primary side, and 1 Wh on the secondary.
    fn energy_step(&self) -> Linear {
        Linear::ratio(if self.energy_side == Side::Primary { 100.0 } else { 1.0 }, 1.0)
    }
}

/// Where a generation keeps PT1 (two words), PT2, CT1 and CT2, one after the other.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RatioRegisters {
    pub pt1: u16,
    /// In tenths of a volt.
    pub pt1_range: (u32, u32),
}

impl RatioRegisters {
    pub const ACUVIM_II: Self = Self { pt1: 0x1005, pt1_range: (200, 5_000_000) };
    pub const LEGACY: Self = Self { pt1: 0x0105, pt1_range: (500, 10_000_000) };
    pub const V3: Self = Self { pt1: 0x1006, pt1_range: (500, 10_000_000) };
    pub const V4: Self = Self { pt1: 0x1005, ..Self::V3 };

    /// The caller's ratios if there are any, else the meter's.
    pub fn choose(self, words: &Words, options: &MeterOptions) -> Result<Ratios> {
        let held = words.get(Span::new(self.pt1, 5)).unwrap_or_default();
        // A meter that is starting up reads like this. Fail even if the caller gave ratios, or its
        // zeros would be returned as readings.
        if held == [0; 5] || held == [u16::MAX; 5] {
            let hint = format!("the meter may be starting up; if not, {OTHER_GENERATION}");
            return self.decode(words).map_err(|error| error.with_hint(hint));
        }
        options.given_ratios().map_or_else(|| self.decode(words), Ok)
    }

    pub fn decode(self, words: &Words) -> Result<Ratios> {
        let pt1 = words.get(Span::new(self.pt1, 2)).unwrap_or(&[0, 0]);
        let pt1 = in_range("PT1", self.pt1, codec::decode(pt1, ByteOrder::Abcd)?, self.pt1_range)?;
        let pt2 = words.word(self.pt1 + 2).unwrap_or(0);
        let pt2 = in_range("PT2", self.pt1 + 2, pt2.into(), (500, 4000))?;
        let (ct1, ct2) = current_ratings(["CT1", "CT2"], self.pt1 + 3, words)?;
        Ratios::new(Volts(pt1 / 10.0), Volts(pt2 / 10.0), Amperes(ct1), Amperes(ct2))
    }

    pub fn fits(self, words: &Words) -> bool {
        self.decode(words).is_ok()
    }
}

/// A current transformer's two ratings, from `address` and the register after it.
pub(crate) fn current_ratings(names: [&str; 2], address: u16, words: &Words) -> Result<(f64, f64)> {
    let word = |offset| u32::from(words.word(address + offset).unwrap_or(0));
    let primary = in_range(names[0], address, word(0), (1, 50_000))?;
    match word(1) {
        5 => Ok((primary, 5.0)),
        code if CT2_CODES.contains(&code) => Ok((primary, 1.0)),
        other => Err(out_of_range(names[1], address + 1, other, "1, 5, 80, 100, 200 or 333")),
    }
}

/// A register that must be 0 or 1, because the values depend on it.
pub(crate) fn mode<T>(name: &str, address: u16, words: &Words, [zero, one]: [T; 2]) -> Result<T> {
    match words.word(address).unwrap_or(u16::MAX) {
        0 => Ok(zero),
        1 => Ok(one),
        other => Err(out_of_range(name, address, other.into(), "0 or 1")),
    }
}

fn in_range(name: &str, address: u16, value: u32, (least, most): (u32, u32)) -> Result<f64> {
    match (least..=most).contains(&value) {
        true => Ok(value.into()),
        false => Err(out_of_range(name, address, value, &format!("{least} to {most}"))),
    }
}

pub(crate) fn out_of_range(name: &str, address: u16, value: u32, allowed: &str) -> Error {
    let message = format!(
        "{name} (register {address:#06X}) holds {value}, where the manual allows {allowed}"
    );
    Error::new(ErrorKind::WrongModel, message).with_hint(OTHER_GENERATION)
}

/// Modifiers for the energy counters, which wrap at 10⁹ counts.
pub(crate) trait Counter {
    fn read_only_counter(self) -> Self;
    fn counter(self) -> Self;
    fn net_counter(self) -> Self;
}

impl Counter for Spec {
    fn read_only_counter(self) -> Self {
        self.by(ENERGY).valid(0, 999_999_999)
    }

    fn counter(self) -> Self {
        self.read_only_counter().erases().raw_range(0, 999_999_999)
    }

    fn net_counter(self) -> Self {
        self.by(ENERGY)
            .erases()
            .raw_range(-999_999_999, 999_999_999)
            .valid(-999_999_999, 999_999_999)
    }
}
