//! What a converter measures, what scales it, and the order of its words.

use std::sync::LazyLock;

use super::{
    information::*,
    load_steps::{LoadLevel, follows_load},
    measurements::*,
    settings::{CONFIGURATION, SELECTION, SWAP_BIT},
};
use crate::{
    Error, ErrorKind, Exception, MeterOptions, Result,
    codec::{self, ByteOrder::Cdab},
    driver::{BoxFuture, Scaling, Session, SnapshotMap, is_refusal, not_this_model, read_span},
    map::{Block, Layout, Linear, Register, Scales, Table, Words},
    protocol::Span,
};

static SEVERAL_SYSTEMS: LazyLock<SnapshotMap> = LazyLock::new(|| {
    snapshot_map(&[("line_voltage.ab", "line_voltage_ab"), ("line_voltage.bc", "line_voltage_bc")])
});
static ONE_PHASE_SYSTEM: LazyLock<SnapshotMap> = LazyLock::new(|| {
    snapshot_map(&[("voltage.a", "input_voltage"), ("current.a", "input_current")])
});
static ONE_LINE_SYSTEM: LazyLock<SnapshotMap> = LazyLock::new(|| {
    snapshot_map(&[("line_voltage.ab", "input_voltage"), ("current.a", "input_current")])
});

fn snapshot_map(renamed: &[(&str, &str)]) -> SnapshotMap {
    SnapshotMap::from_fn(|field| {
        let name = renamed.iter().find(|pair| pair.0 == field).map_or(field, |pair| pair.1);
        Measurements::layout().register(name).ok().cloned()
    })
}

/// What the converter measures, and what scales it.
pub(super) struct Setup {
    pub converter_type: ConverterType,
    pub snapshot: &'static SnapshotMap,
    /// Bit n is set if quantity n is both possible and selected.
    pub measured: u32,
    /// Whether 32-bit values come high word first: only by function 04, with Swp set.
    high_word_first: bool,
    pub factors: ScaleFactors,
    load: LoadLevel,
}

impl Scaling for Setup {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        options.refuse_ratios()?;
        let word = session.word(TYPE_WORD).await.map_err(|error| not_this_model(error, "ACM"))?;
        let converter_type = ConverterType::from_word(word)?;
        let is_line_voltage = match word & (PHASE_VOLTAGE_BIT | LINE_VOLTAGE_BIT) {
            PHASE_VOLTAGE_BIT => false,
            LINE_VOLTAGE_BIT => true,
            _ => converter_type == ConverterType::BalancedThreeWire,
        };
        let snapshot = match converter_type {
            ConverterType::ThreeWire | ConverterType::FourWire => &*SEVERAL_SYSTEMS,
            _ if is_line_voltage => &ONE_LINE_SYSTEM,
            _ => &ONE_PHASE_SYSTEM,
        };
        let selection = session.fetch_spans(&[Span::new(SELECTION, 2)]).await?;
        let selection = selection.get(Span::new(SELECTION, 2)).unwrap_or_default();
        let measured = converter_type.quantities() & codec::decode::<u32>(selection, Cdab)?;

        let needed: Layout = selected(ScaleFactors::layout(), measured).cloned().collect();
        let high_word_first =
            options.uses_function_04() && swap_is_in_force(session, &needed).await?;
        let words = fetch(session, &needed, high_word_first).await?.with_gaps_absent();
        for register in needed.registers() {
            let scal = register.decode(&words, 0, session.scales())?;
            if !scal.as_f64().is_some_and(|scal| scal > 0.0) {
                let message = format!(
                    "the scal in register {} is {scal}, not above zero",
                    register.span().address
                );
                return Err(Error::new(ErrorKind::WrongModel, message)
                    .with_hint("check the model, and the converter's ratings and transformers"));
            }
        }
        let factors = ScaleFactors::decode(&words, session.scales())?;
        Ok(Self {
            converter_type,
            snapshot,
            measured,
            high_word_first,
            factors,
            load: LoadLevel::default(),
        })
    }

    fn scales(&self) -> Scales {
        let known =
            self.factors.scal.iter().filter_map(|(address, scal)| Some((address as u16, (*scal)?)));
        known.fold(Scales::default(), |scales, (address, scal)| {
            scales.with(SCAL.at(address), Linear::decimal(scal))
        })
    }
}

impl Setup {
    /// Reads a block that may hold 32-bit values.
    pub async fn fetch(&self, session: &Session, layout: &Layout) -> Result<Words> {
        fetch(session, layout, self.high_word_first).await
    }

    /// Reads the measured quantities among `registers`, without those that are out of range.
    /// `None` if the converter's scal values are no longer those of this setup.
    pub fn fetch_in_range<'a>(
        &'a self,
        session: &'a Session,
        registers: &'a [Register],
    ) -> BoxFuture<'a, Option<Words>> {
        Box::pin(async move {
            let spans = registers
                .iter()
                .map(Register::span)
                .filter(|span| self.measured >> (span.address - RAW) & 1 == 1);
            let mut spans: Vec<Span> = spans.collect();
            spans.sort_unstable();
            let is_out_of_range =
                |error: &Error| error.exception() == Some(Exception::DeviceFailure);
            let words = session.fetch_what_answers(&spans, is_out_of_range).await?;
            let steady = registers.iter().filter(|register| !follows_load(register.span().address));
            session.observe(&steady.cloned().collect::<Vec<_>>(), &words)?;
            if let Some(index) = self.load.scal_to_check(&words) {
                if !self.has_same_scal(session, index).await? {
                    return Ok(None);
                }
            }
            self.load.note(&words);
            Ok(Some(words))
        })
    }

    /// Whether the converter still has the scal that this setup holds for quantity `index`.
    async fn has_same_scal(&self, session: &Session, index: usize) -> Result<bool> {
        let layout: Layout = selected(ScaleFactors::layout(), 1 << index).cloned().collect();
        let now =
            layout.decode_values(&self.fetch(session, &layout).await?, 0, session.scales())?;
        Ok(now.first() == Layout::values(&self.factors).get(index))
    }
}

/// The registers of a table with a row for each quantity, whose quantities are in `measured`.
fn selected(layout: &Layout, measured: u32) -> impl Iterator<Item = &Register> {
    layout
        .registers()
        .iter()
        .enumerate()
        .filter(move |(index, _)| measured >> index & 1 == 1)
        .map(|row| row.1)
}

/// Whether function 04 gives the high word first.
///
/// The Swp bit reads back as soon as it is written, but takes effect only after a reset. So the
/// first scal is read by both functions, and compared. The bit is used only if that comparison is
/// not possible.
fn swap_is_in_force<'a>(session: &'a Session, scals: &'a Layout) -> BoxFuture<'a, bool> {
    Box::pin(async move {
        if let Some(span) = scals.registers().first().map(Register::span) {
            match read_span(session.client(), Table::Holding, span).await {
                Ok(low_first) if low_first.first() != low_first.last() => {
                    let words = read_span(session.client(), Table::Input, span).await?;
                    return Ok(words.iter().rev().eq(&low_first));
                }
                Err(error) if !is_refusal(&error) => return Err(error),
                _ => {}
            }
        }
        Ok(session.word(CONFIGURATION).await? & SWAP_BIT != 0)
    })
}

/// Reads a layout, and puts 32-bit values in the order that they are declared in: low word first.
async fn fetch(session: &Session, layout: &Layout, high_word_first: bool) -> Result<Words> {
    let mut words = session.fetch(layout).await?;
    for register in
        layout.registers().iter().filter(|register| high_word_first && register.span().count == 2)
    {
        words.get_mut(register.span()).into_iter().for_each(<[u16]>::reverse);
    }
    Ok(words)
}
