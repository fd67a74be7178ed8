//! Capturing a waveform.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::driver::Accura3500Old;
use crate::{
    Error, ErrorKind, Result,
    driver::Session,
    map::{Phases, Series},
    meters::accura_3500::{Waveform, numbering::reg},
    units::{Amperes, Volts},
};

/// Takes [`REQUESTED`], and reads 0 once the samples are new.
const UPDATE_FLAG: u16 = reg(608);
const REQUESTED: u16 = 0x00FF;
pub(crate) const SAMPLES: usize = 64;

const DEADLINE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(50);

crate::block! {
    pub(crate) struct Capture {
        /// A sample of the voltage.
        voltage: Phases<Series<Volts, 1, SAMPLES>> = i16 at reg(609), stride(130);
        /// A sample of the current.
        current: Phases<Series<Amperes, 1, SAMPLES>> = i16 at reg(674), stride(130);
    }
}

impl Accura3500Old {
    /// Has the meter take a new waveform, waits up to five seconds for it, and reads its 64
    /// samples of each input.
    ///
    /// The manual gives a scale of 1, no unit and no sampling rate. That the samples are volts and
    /// amperes is unconfirmed; their shape does not depend on it.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::Accura3500Old).connect().await?;
    /// # let meter = wattbus::Accura3500Old::connect(bus.unit(1)).await?;
    /// let waveform = meter.waveform().await?;
    /// let peak = waveform.voltage.a.iter().map(|sample| sample.0).fold(0.0, f64::max);
    /// assert!((300.0..350.0).contains(&peak));
    /// # Ok(()) }
    /// ```
    pub async fn waveform(&self) -> Result<Waveform> {
        let Capture { voltage, current } = self.capture().await?;
        Ok(Waveform {
            voltage: voltage.map(|samples| samples.values().to_vec()),
            current: current.map(|samples| samples.values().to_vec()),
        })
    }

    pub(super) async fn capture(&self) -> Result<Capture> {
        let procedure = |session: Session, _| async move {
            session.client().for_selecting().write_register(UPDATE_FLAG, REQUESTED).await?;
            await_update(&session).await?;
            session.read().await
        };
        self.device.reading(procedure).await
    }
}

async fn await_update(session: &Session) -> Result<()> {
    let asked_at = Instant::now();
    loop {
        // Checked before the read, so that the last read starts after the deadline.
        let is_late = asked_at.elapsed() >= DEADLINE;
        match session.word(UPDATE_FLAG).await? {
            0 => return Ok(()),
            flag if is_late => {
                let message = format!(
                    "no waveform was ready within {} s: register 608 still holds {flag:#06X}",
                    DEADLINE.as_secs()
                );
                return Err(Error::new(ErrorKind::Timeout, message));
            }
            _ => sleep(PAUSE).await,
        }
    }
}
