//! Connecting and measuring.

use std::sync::Arc;

use super::{
    information::{ConverterType, Information, TYPE_WORD, Versions},
    measured::{OUT, OVER, UNDER},
    measurements::*,
    setup::Setup,
};
use crate::{
    Client, Error, ErrorKind, MeterOptions, Result, Snapshot,
    driver::{Device, OrLacking, Session, is_refusal},
    map::{Block, Command, Layout, Profile, Value},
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

pub(super) const CLEAR_RANGE_ERRORS: Command =
    Command::erasing("clear_range_errors", OVER_FLAGS, 0);

/// The driver of every type of Rawet ACM converter. Clones are cheap, and share the connection.
#[doc = example!(Acm:
    "let converter = wattbus::Acm::connect(bus.unit(1)).await?;"
    r#"println!("{}", converter.snapshot().await?);"#
)]
///
/// # Errors
///
/// Any method can fail with an error of the link, such as a timeout. Another model is
/// [`WrongModel`](crate::ErrorKind::WrongModel). A setting that does not read back is
/// [`NotApplied`](crate::ErrorKind::NotApplied).
#[doc(alias = "transducer")]
#[derive(Debug, Clone)]
pub struct Acm {
    pub(super) device: Device<Setup>,
}

impl Acm {
    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(Acm:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::Acm::connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        let is_serial = client.bus().endpoint().is_serial();
        let device = Device::connect(client, &PROFILE, options).await.map(Device::stateless);
        let converter = Self { device: device.map_err(|error| suggest_parity(error, is_serial))? };
        // This comes after the check of register 600, because an Accura closes the connection on
        // function 11H.
        converter
            .device
            .reading(
                |session, setup| async move { confirm_type(&session, setup.converter_type).await },
            )
            .await?;
        Ok(converter)
    }

    /// Reads the type, serial number and firmware version.
    #[doc = example!(Acm: "let converter_type = meter.information().await?.converter_type;")]
    pub async fn information(&self) -> Result<Information> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            let information = Information::decode(
                &setup.fetch(&session, Information::layout()).await?,
                session.scales(),
            )?;
            Ok(Information { converter_type: setup.converter_type, ..information })
        };
        self.device.reading(procedure).await
    }

    /// Reads the protocol and firmware versions, by function 11H.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Acm).connect().await?;
    /// # let converter = wattbus::Acm::connect(bus.unit(1)).await?;
    /// println!("firmware {}", converter.versions().await?.firmware);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `Unsupported` if a gateway refuses function 11H, or answers it itself.
    pub async fn versions(&self) -> Result<Versions> {
        const WHY: &str = "a gateway may not pass function 11H on";
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            match session.client().report_server_id().await.or_lacking(WHY)?[..] {
                [id, protocol, firmware, _] if id == setup.converter_type.server_id() => {
                    Ok(Versions { protocol, firmware })
                }
                _ => Err(Error::new(ErrorKind::Unsupported, "another device answers function 11H")
                    .with_hint(WHY)),
            }
        };
        self.device.reading(procedure).await
    }

    /// Reads what all meters have in common. A converter with one measuring system gives it as
    /// phase A. A quantity that is out of range is `None`.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Acm).connect().await?;
    /// # let converter = wattbus::Acm::connect(bus.unit(1)).await?;
    /// assert!(converter.snapshot().await?.current.a.is_some());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `WrongModel` if the type or a scale factor is not valid, as while the converter starts up.
    /// Any error of the link.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            let words = setup.fetch_in_range(&session, setup.snapshot.layout().registers()).await?;
            let now = session.client().bus().now();
            words.map(|words| setup.snapshot.decode(&words, session.scales(), now)).transpose()
        };
        self.measuring(procedure).await
    }

    /// Runs a procedure that gives `None` if the scal values have changed. It then runs once more,
    /// with the new ones.
    async fn measuring<T, F: Future<Output = Result<Option<T>>>>(
        &self,
        procedure: impl Fn(Session, Arc<Setup>) -> F,
    ) -> Result<T> {
        for _ in 0..2 {
            match self.device.reading(&procedure).await? {
                Some(values) => return Ok(values),
                None => self.device.forget_scaling(),
            }
        }
        let error = Error::new(ErrorKind::InvalidData, "the scal values keep changing");
        Err(self.device.client().locate(error.with_hint("the converter may be starting up")))
    }

    /// Reads every quantity that the type has and the settings select.
    ///
    /// A quantity that is out of range has the reason in place of its value. The others are still
    /// read. [The module](super) has an example, and the errors are those of
    /// [`snapshot`](Self::snapshot).
    #[doc = example!(Acm: "let voltage = meter.measurements().await?.voltage.a.value();")]
    pub async fn measurements(&self) -> Result<Measurements> {
        let procedure = |session: Session, setup: Arc<Setup>| async move {
            let layout = Measurements::layout();
            let Some(words) = setup.fetch_in_range(&session, layout.registers()).await? else {
                return Ok(None);
            };
            let mut values = layout.decode_values(&words, 0, session.scales())?;
            // If the word was read but decodes to no value, it is a power factor beyond ±1.
            for (value, address) in values.iter_mut().zip(RAW..) {
                if *value == Value::None && words.word(address).is_some() {
                    *value = OUT;
                }
            }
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
            Layout::build(values).map(Some)
        };
        self.measuring(procedure).await
    }

    /// Reads which inputs have been out of range. The flags stay set until they are cleared.
    #[doc = example!(Acm:
        "let has_been_overloaded = !meter.range_errors().await?.over.is_empty();"
    )]
    pub async fn range_errors(&self) -> Result<RangeErrors> {
        self.device.read().await
    }

    /// Clears the flags of [`range_errors`](Self::range_errors).
    #[doc = example!(Acm: "meter.clear_range_errors().await?;")]
    pub async fn clear_range_errors(&self) -> Result<()> {
        let procedure = |session: Session, _| async move {
            session.write_as(OVER_FLAGS, &[0, 0], &[CLEAR_RANGE_ERRORS.changed()]).await
        };
        self.device.writing(procedure).await
    }
}

/// Why the converter refused quantity `index`. The latched flags may be old, so the present read is
/// trusted first.
fn cause(index: usize, refused: &[usize], setup: &Setup, latched: &RangeErrors) -> Value {
    let inputs = Inputs::behind(index)
        & Inputs::from_bits_truncate(setup.converter_type.quantities() as u16);
    let is_refused = |input: Inputs| refused.contains(&(input.bits().trailing_zeros() as usize));
    // Only angles, power factors and the frequency have a lower limit.
    if index < SCALED || inputs.iter().any(is_refused) {
        return OVER;
    }
    let all_were_read = Inputs::from_bits_truncate(setup.measured as u16).contains(inputs);
    let is_under = latched.under.intersects(inputs & Inputs::needed_for(index));
    match (latched.over.intersects(inputs), is_under) {
        (true, false) => OVER,
        (false, true) => UNDER,
        _ if all_were_read => UNDER,
        _ => OUT,
    }
}

/// Adds a hint about parity. An ACM leaves the factory with even parity, and a serial endpoint has
/// none by default.
fn suggest_parity(error: Error, is_serial: bool) -> Error {
    if !is_serial || !matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Corrupt) {
        return error;
    }
    let factory = "an ACM leaves the factory as unit 1 at 19200 8E1 (`parity=even`)";
    let hint = error.hint().map_or(factory.into(), |hint| format!("{hint}; {factory}"));
    error.with_hint(hint)
}

async fn confirm_type(session: &Session, converter_type: ConverterType) -> Result<()> {
    match session.client().report_server_id().await.as_deref() {
        Ok(&[id @ 0x80..=0x85, _, _, _]) if id != converter_type.server_id() => Err(Error::new(
            ErrorKind::WrongModel,
            format!(
                "function 11H gives type {id:#04X}, but register {TYPE_WORD} says `{converter_type}`"
            ),
        )),
        // A gateway may refuse this function or answer it for itself, and a link may not carry it.
        Err(error) if !is_refusal(error) && error.kind() != ErrorKind::Unsupported => {
            Err(error.clone())
        }
        _ => Ok(()),
    }
}
