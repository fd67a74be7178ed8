//! Reading what the meter measures and counts.

use std::sync::{Arc, LazyLock, atomic::Ordering::Relaxed};

use super::{
    driver::{AcuvimII, Modes},
    firmware::{Firmware, refuse_l_v4},
    later_scales,
    log::status::has_logs,
    measurements::{CurrentDemand, Energy, Measurements, PhaseEnergy},
    quality::{Harmonics, PhaseAngles, PowerQuality, SequenceComponents, UpperHarmonics},
    statistics::MaxMin,
};
use crate::{
    Details, Error, ErrorKind, Exception, Result, Snapshot,
    codec::{self, ByteOrder},
    driver::{BoxFuture, DetailsMap, OrLacking, Session, SnapshotMap},
    map::{Block, Changes, Layout, Reading, Register, Value, Words},
    meters::acuvim::{
        Displayed, details,
        signs::{IDENTITY, holds_data},
    },
};

static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));

pub(crate) static EARLY_DETAILS: LazyLock<DetailsMap> =
    LazyLock::new(|| details::map_of(&[Measurements::layout(), PowerQuality::layout()]));
pub(crate) static LATER_DETAILS: LazyLock<DetailsMap> = LazyLock::new(|| {
    details::map_of(&[Measurements::layout(), PowerQuality::layout(), PhaseEnergy::layout()])
});

impl AcuvimII {
    /// Reads what all meters have in common, in one request.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
    /// if let Some(power) = meter.snapshot().await?.active_power_total {
    ///     println!("{power}");
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Timeout`](crate::ErrorKind::Timeout) if the meter does not answer. See
    /// [`ErrorKind`](crate::ErrorKind) for the other errors of any request.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            let words = fetch_own(&session, &modes, SNAPSHOT.layout()).await?;
            modes.scaling.snapshot(&SNAPSHOT, &words, &session)
        };
        self.device.reading(procedure).await
    }

    /// Reads the neutral current, THD and demand, and on later firmware the energy by phase.
    #[doc = example!(AcuvimII: "let distortion = meter.details().await?.current_thd.a;")]
    pub async fn details(&self) -> Result<Details> {
        let map = if self.has_phase_energy().await? { &*LATER_DETAILS } else { &*EARLY_DETAILS };
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            let words = details::fetch(&session, map.layout()).await?;
            details::decode(map, &words, &session, &modes.scaling)
        };
        self.device.reading(procedure).await
    }

    /// Reads the basic measurements and power demand.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
    /// let now = meter.measurements().await?;
    /// println!("{} and {} on phase a", now.voltage.a, now.current.a);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Timeout`](crate::ErrorKind::Timeout) if the meter does not answer. See
    /// [`ErrorKind`](crate::ErrorKind) for the other errors of any request.
    pub async fn measurements(&self) -> Result<Measurements> {
        self.read_own().await
    }

    /// Reads the energy counters, on the primary side whichever side the meter counts on.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::AcuvimII::connect(bus.unit(1)).await?;
    /// println!("{:?}", meter.energy().await?.active_import);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Timeout`](crate::ErrorKind::Timeout) if the meter does not answer. See
    /// [`ErrorKind`](crate::ErrorKind) for the other errors of any request.
    #[doc(alias = "kWh")]
    pub async fn energy(&self) -> Result<Energy> {
        self.read_own().await
    }

    /// Reads the energy counters as the display shows them.
    #[doc = example!(AcuvimII:
        "let shown = meter.displayed_energy().await?;"
        r#"println!("{} on the {} side", shown.energy.active_import, shown.side);"#
    )]
    pub async fn displayed_energy(&self) -> Result<Displayed<Energy>> {
        let procedure = |session: Session, modes: Arc<Modes>| async move {
            modes.scaling.displayed(&fetch_own(&session, &modes, Energy::layout()).await?)
        };
        self.device.reading(procedure).await
    }

    /// Overwrites the energy counters that `change` alters, with primary-side values.
    #[doc = example!(AcuvimII:
        "let old_meter = wattbus::units::WattHours(48_000_000.0);"
        "meter.preset_energy(|energy| energy.active_import = old_meter).await?;"
    )]
    pub async fn preset_energy(&self, change: impl FnOnce(&mut Energy) + Send) -> Result<()> {
        let procedure = |session: Session, _| async move {
            let preset = |energy: &mut Energy| {
                change(energy);
                Ok(())
            };
            let changes = session.edit(Energy::layout(), preset).await?;
            refuse_largest_presets_on_v3(&session, &changes).await?;
            session.commit(&changes).await
        };
        self.device.changing("energy", procedure).await
    }

    /// Reads the energy of each phase.
    #[doc = example!(device "AcuvimII::new().with_later_firmware()":
        "let meter = wattbus::AcuvimII::connect(client).await?;"
        "let imported = meter.phase_energy().await?.active_import.a;"
    )]
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`] on the early firmware, which does not count it.
    pub async fn phase_energy(&self) -> Result<PhaseEnergy> {
        const WHY: &str = "only later firmware counts energy by phase";
        if !self.has_phase_energy().await? {
            return Err(self.device.client().locate(Error::new(ErrorKind::Unsupported, WHY)));
        }
        self.device.read().await.or_lacking(WHY)
    }

    /// By name, counters that the firmware lacks are listed with no value.
    pub(super) async fn list_phase_energy(&self) -> Result<Vec<Reading>> {
        let layout = PhaseEnergy::layout();
        match self.phase_energy().await {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                Ok(layout.readings_of(vec![Value::None; layout.registers().len()]))
            }
            outcome => Ok(outcome?.readings()),
        }
    }

    async fn has_phase_energy(&self) -> Result<bool> {
        Ok(matches!(self.firmware().await?, Firmware::Later | Firmware::V3))
    }

    /// Reads current demand and its peaks.
    #[doc = example!(AcuvimII: "let peak = meter.current_demand().await?.peak.a.value;")]
    pub async fn current_demand(&self) -> Result<CurrentDemand> {
        self.read_own().await.or_lacking("early firmware has no current demand")
    }

    /// Reads THD, odd and even distortion, crest factor, THFF and K factor.
    ///
    /// On later firmware, a crest factor or K factor whose scale is in doubt is NaN.
    #[doc = example!(AcuvimII: "let distortion = meter.power_quality().await?.current_thd.a;")]
    pub async fn power_quality(&self) -> Result<PowerQuality> {
        Layout::build(self.by_firmware(PowerQuality::layout(), &later_scales::POWER_QUALITY).await?)
    }

    /// Reads harmonics 2 to 31.
    #[doc = example!(AcuvimII: "let fifth = meter.harmonics().await?.current.a[5];")]
    pub async fn harmonics(&self) -> Result<Harmonics> {
        self.device.read().await
    }

    /// Reads harmonics 32 to 63.
    #[doc = example!(AcuvimII: "let order_35 = meter.upper_harmonics().await?.current.a[35];")]
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`] on a plain Acuvim II.
    pub async fn upper_harmonics(&self) -> Result<UpperHarmonics> {
        const WHY: &str = "only the Acuvim IIR measures harmonics above the 31st";
        let procedure = |session: Session, _| async move {
            let block: UpperHarmonics = session.read().await?;
            // A plain Acuvim II may answer with zeros for the registers that it lacks.
            let is_blank =
                block.readings().iter().all(|reading| reading.value.as_f64() == Some(0.0));
            if is_blank && !has_logs(&session).await? {
                let message = "the upper harmonics read as zeros";
                return Err(Error::new(ErrorKind::Unsupported, message).with_hint(WHY));
            }
            Ok(block)
        };
        self.device.reading(procedure).await.or_lacking(WHY)
    }

    /// Reads the maxima and minima, with their times.
    ///
    /// On later firmware, a frequency whose scale is in doubt is NaN.
    #[doc = example!(AcuvimII:
        "let highest = meter.max_min().await?.max.current.a;"
        r#"println!("{} at {:?}", highest.value, highest.time);"#
    )]
    pub async fn max_min(&self) -> Result<MaxMin> {
        Layout::build(self.by_firmware(MaxMin::layout(), &later_scales::MAX_MIN).await?)
    }

    /// Reads the symmetrical components.
    #[doc = example!(AcuvimII:
        "let negative = meter.sequence_components().await?.voltage.negative.magnitude();"
    )]
    pub async fn sequence_components(&self) -> Result<SequenceComponents> {
        self.device.read().await
    }

    /// Reads the phase angles.
    #[doc = example!(AcuvimII: "let angle = meter.phase_angles().await?.current.a;")]
    pub async fn phase_angles(&self) -> Result<PhaseAngles> {
        self.read_own().await
    }

    /// Reads a block that an Acuvim-L V4 does not have.
    fn read_own<B: Block>(&self) -> impl Future<Output = Result<B>> {
        self.device.read_by(B::layout(), &fetch_own)
    }

    /// Reads a block that has two layouts. The firmware is read only if they give different values.
    async fn by_firmware(&self, early: &Layout, later: &Layout) -> Result<Vec<Value>> {
        let procedure = |session: Session, _| async move {
            let words = session.fetch(early).await?;
            let values = |layout: &Layout| layout.decode_values(&words, 0, session.scales());
            Ok((values(early)?, values(later)?))
        };
        let (early, later) = self.device.reading(procedure).await?;
        let is_early = early == later || self.firmware().await? == Firmware::Early;
        Ok(if is_early { early } else { later })
    }
}

/// Reads registers that an Acuvim-L V4 does not have. It passes the checks on connecting, and may
/// answer with zeros here. So if they are blank or refused, this checks that the meter is no V4.
fn fetch_own<'a>(
    session: &'a Session,
    modes: &'a Modes,
    layout: &'a Layout,
) -> BoxFuture<'a, Words> {
    Box::pin(async move {
        let outcome = session.fetch(layout).await;
        let is_suspect = match &outcome {
            Ok(words) => {
                let mut held = layout.spans().iter().filter_map(|span| words.get(*span)).flatten();
                held.all(|word| matches!(*word, 0 | u16::MAX))
            }
            Err(error) => error.exception() == Some(Exception::IllegalAddress),
        };
        if is_suspect && !modes.is_no_l_v4.load(Relaxed) {
            modes.is_no_l_v4.store(refuse_l_v4(session.client()).await?, Relaxed);
        }
        outcome
    })
}

/// An Acuvim II V3 confirms a preset of 999,999,999 counts, and then holds 0.
async fn refuse_largest_presets_on_v3(session: &Session, changes: &Changes<'_>) -> Result<()> {
    let is_too_large = |counter: &&&Register| {
        let words = changes.wanted().get(counter.span()).unwrap_or_default();
        codec::decode::<i32>(words, ByteOrder::Abcd).is_ok_and(|counts| counts > 999_999_990)
    };
    match changes.registers().iter().find(is_too_large) {
        Some(counter) if holds_data(session.client(), IDENTITY).await? == Some(true) => {
            let what = format!("`{}` cannot be preset so high", counter.name());
            Err(Firmware::V3.refusal(&what, "more than 999,999,990 counts may become 0"))
        }
        _ => Ok(()),
    }
}
