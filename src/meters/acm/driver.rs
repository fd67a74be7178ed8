//! Connecting and measuring.

use std::sync::{Arc, LazyLock};

use jiff::Timestamp;

use super::{
    identity::*,
    measured::{OUT, OVER, UNDER},
    measurements::*,
    settings::{CONFIGURATION, SELECTION, SWAP_BIT},
    *,
};
use crate::{
    Client, Error, ErrorKind, Exception, MeterOptions, Result, Snapshot,
    map::{Block, Layout, Linear, Profile, Register, Scales, Value, Words},
    meters::{
        driver::{Device, Scaling, Session, SnapshotMap, is_refusal, not_this_model},
        meter::impl_meter,
    },
    protocol::Span,
};

pub(super) static PROFILE: Profile = Profile::new(
    &[0x03, 0x04, 0x06, 0x08, 0x11],
    &[
        Span::inclusive(100, 126),
        Span::inclusive(300, 353),
        Span::inclusive(600, 603),
        Span::inclusive(700, 714),
        Span::inclusive(720, 721),
        Span::inclusive(5120, 5120),
    ],
)
.with_max_read(4)
.without_gaps();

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

/// An ACM converter of any type. Cheap to clone.
#[derive(Debug, Clone)]
pub struct Acm {
    pub(super) device: Device<Setup>,
}

impl_meter!(Acm, super::configure::catalog);

/// What the converter measures, and what scales it.
pub(super) struct Setup {
    converter_type: ConverterType,
    snapshot: &'static SnapshotMap,
    /// Bit n is set if quantity n is both possible and selected.
    measured: u32,
    /// Whether 32-bit values come high word first: only by function 04, with Swp set.
    high_word_first: bool,
    pub factors: ScaleFactors,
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
        let def = |n| u32::from(selection.word(SELECTION + n).unwrap_or(0));
        let measured = converter_type.quantities() & (def(1) << 16 | def(0));
        let high_word_first =
            options.function_04 && session.word(CONFIGURATION).await? & SWAP_BIT != 0;

        let needed: Layout = selected(ScaleFactors::layout(), measured).cloned().collect();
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
        Ok(Self { converter_type, snapshot, measured, high_word_first, factors })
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

    /// Reads the measured quantities among `registers`, less those that are out of range.
    async fn fetch_in_range(&self, session: &Session, registers: &[Register]) -> Result<Words> {
        let spans = registers
            .iter()
            .map(Register::span)
            .filter(|span| self.measured >> (span.address - RAW) & 1 == 1);
        let mut spans: Vec<Span> = spans.collect();
        spans.sort_unstable();
        session
            .fetch_what_answers(&spans, |error| error.exception() == Some(Exception::DeviceFailure))
            .await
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

impl Acm {
    /// Like [`connect`](Self::connect), with options.
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let converter = Self { device: Device::connect(client, &PROFILE, options).await? };
        // After register 600 has passed, since function 11H makes an Accura hang up.
        converter
            .device
            .reading(
                |session, setup| async move { confirm_type(&session, setup.converter_type).await },
            )
            .await?;
        Ok(converter)
    }

    /// Reads the type, serial number and firmware version.
    pub async fn identity(&self) -> Result<Identity> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            let identity = Identity::decode(
                &setup.fetch(&session, Identity::layout()).await?,
                session.scales(),
            )?;
            Ok(Identity { converter_type: setup.converter_type, ..identity })
        };
        self.device.reading(procedure).await
    }

    /// Reads what all meters have in common. A converter with one system gives it as phase A.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            let words = setup.fetch_in_range(&session, setup.snapshot.layout().registers()).await?;
            setup.snapshot.decode(&words, session.scales(), Timestamp::now())
        };
        self.device.reading(procedure).await
    }

    /// Reads every quantity that the type has and the settings select.
    pub async fn measurements(&self) -> Result<Measurements> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            let layout = Measurements::layout();
            let words = setup.fetch_in_range(&session, layout.registers()).await?;
            let mut values = layout.decode_values(&words, 0, session.scales())?;
            let refused = |index: &usize| {
                setup.measured >> index & 1 == 1 && words.word(RAW + *index as u16).is_none()
            };
            let refused: Vec<usize> = (0..QUANTITIES).filter(refused).collect();
            if !refused.is_empty() {
                let latched = session.read().await?;
                for &index in &refused {
                    values[index] = cause(index, &refused, &setup, &latched);
                }
            }
            Layout::build(values)
        };
        self.device.reading(procedure).await
    }

    /// Reads which inputs have been out of range. The flags stay set until they are cleared.
    pub async fn range_errors(&self) -> Result<RangeErrors> {
        self.device.read().await
    }

    /// Clears the flags of [`range_errors`](Self::range_errors).
    pub async fn clear_range_errors(&self) -> Result<()> {
        self.device
            .writing(|session, _| async move { session.write(OVER_FLAGS, &[0, 0]).await })
            .await
    }
}

/// Why quantity `index` was refused. The flags may be old, so what has just been read goes first.
fn cause(index: usize, refused: &[usize], setup: &Setup, latched: &RangeErrors) -> Value {
    let inputs = Inputs::behind(index)
        & Inputs::from_bits_truncate(setup.converter_type.quantities() as u16);
    let is_refused = |input: Inputs| refused.contains(&(input.bits().trailing_zeros() as usize));
    // Only angles, power factors and the frequency have a lower limit.
    if index < SCALED || inputs.iter().any(is_refused) {
        return OVER;
    }
    let all_were_read = Inputs::from_bits_truncate(setup.measured as u16).contains(inputs);
    match (latched.over.intersects(inputs), latched.under.intersects(inputs)) {
        (true, false) => OVER,
        (false, true) => UNDER,
        _ if all_were_read => UNDER,
        _ => OUT,
    }
}

async fn confirm_type(session: &Session, converter_type: ConverterType) -> Result<()> {
    match session.client().report_server_id().await.as_deref() {
        Ok(&[id @ 0x80..=0x85, ..]) if id != converter_type.server_id() => Err(Error::new(
            ErrorKind::WrongModel,
            format!(
                "function 11H gives type {id:#04X}, but register {TYPE_WORD} says `{converter_type}`"
            ),
        )),
        // A gateway may refuse this function, or answer it for itself.
        Err(error) if !is_refusal(error) => Err(error.clone()),
        _ => Ok(()),
    }
}
