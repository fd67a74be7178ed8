//! Recognising the firmware of a meter that is connected as an Acuvim II, by reading only.
//!
//! Later firmware gives some registers another meaning than the manual does. No register holds the
//! firmware version on every meter, so the driver looks for registers that the manual's firmware
//! does not have.

use std::sync::{Arc, Mutex, PoisonError};

use crate::{
    Client, Error, ErrorKind, Result,
    codec::{self, ByteOrder},
    driver::{BoxFuture, Probe, is_refusal, read_span},
    map::Table,
    meters::acuvim::{
        ring::Pointer,
        signs::{IDENTITY, II_VALUES, L_ENERGY, L_VALUES, holds_data},
    },
    protocol::Span,
};

/// The baud rate, parity and unit id of the second port. The manual lists them as reserved.
const SECOND_PORT: Span = Span::new(0x102F, 3);
/// The nominal frequency, and the protocol and parity of the first port.
const FIRST_PORT: Span = Span::new(0x0FFD, 3);
/// The text `SunS`.
const SUNSPEC_MARKER: Span = Span::new(50_000, 2);
/// A second copy of the line frequency, as a float.
const FAST_FREQUENCY: Span = Span::new(0x3000, 2);
pub(crate) const PHASE_ENERGY: Span = Span::inclusive(0x4620, 0x463D);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Firmware {
    /// The firmware of the manual.
    Early,
    /// Later firmware, before the V3.
    Later,
    /// The meter is an Acuvim II V3.
    V3,
    /// The registers fit neither, so only what is the same on both can be used.
    Unknown,
}

impl Firmware {
    /// Reads the meter, and uses no earlier result. Fails for an Acuvim-L V4.
    pub async fn read(client: &Client) -> Result<Self> {
        Self::recognise(client, &second_port(client).await?).await
    }

    fn recognise<'a>(client: &'a Client, second_port: &'a [u16]) -> BoxFuture<'a, Self> {
        Box::pin(async move {
            // No reply counts as "the meter lacks this register", so one lost reply must be retried.
            let client = &client.with_retries(client.retries().max(1));
            if holds_data(client, IDENTITY).await? == Some(true) {
                return Ok(Self::V3);
            }
            refuse_l_v4(client).await?;
            if matches!(second_port, [4800..=38_400, _, 1..=247]) {
                return Ok(Self::Later);
            }
            let first_port = optional(client, FIRST_PORT).await?;
            if matches!(first_port[..], [0..=2, 0..=1, 0..=3]) && first_port != [0; 3] {
                return Ok(Self::Later);
            }
            let marker = optional(client, SUNSPEC_MARKER).await?;
            if codec::decode_text(&marker) == "SunS"
                || is_frequency(&optional(client, FAST_FREQUENCY).await?)
                || holds_data(client, PHASE_ENERGY).await? == Some(true)
            {
                return Ok(Self::Later);
            }
            let is_early =
                [second_port, &first_port, &marker].concat().iter().all(|word| *word == 0);
            Ok(if is_early { Self::Early } else { Self::Unknown })
        })
    }

    /// How to read the register at `address`, which holds the slot of a ring's newest record.
    pub fn ring_pointer(self, address: u16) -> Option<Pointer> {
        match self {
            Self::Early => Some(Pointer { address, first: 0 }),
            Self::Later | Self::V3 => Some(Pointer { address, first: 1 }),
            Self::Unknown => None,
        }
    }

    /// The error for a write that this firmware, which is not the early one, would misunderstand.
    pub fn refusal(self, what: &str, why: &str) -> Error {
        let (kind, meter) = match self {
            Self::V3 => (
                ErrorKind::WrongModel,
                "is an Acuvim II V3 (it has an identity at register 0xF000)",
            ),
            Self::Unknown => (ErrorKind::Unsupported, "may have later firmware"),
            _ => (ErrorKind::Unsupported, "has later firmware"),
        };
        let error = Error::new(kind, format!("{what}: the meter {meter}, where {why}"));
        if self == Self::V3 { error.with_hint("use the model acuvim-ii-v3") } else { error }
    }
}

/// The firmware that was last recognised, and the settings of the second port at that time.
///
/// Recognising takes up to nine requests, and a timeout for each that the meter ignores. So it is
/// repeated only if those settings have changed, as they do when an early meter is replaced.
#[derive(Debug, Clone, Default)]
pub(super) struct FirmwareCache(Arc<Mutex<Option<Recognised>>>);

type Recognised = (Vec<u16>, Firmware);

impl FirmwareCache {
    pub async fn read(&self, client: &Client) -> Result<Firmware> {
        let port = second_port(client).await?;
        let cached = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if let Some((_, firmware)) = cached.filter(|(earlier, _)| *earlier == port) {
            return Ok(firmware);
        }
        let firmware = Firmware::recognise(client, &port).await?;
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some((port, firmware));
        Ok(firmware)
    }
}

/// Fails if the meter is an Acuvim-L V4, which has the Acuvim II's settings but not its values.
///
/// Returns whether that is ruled out for good. It is not while the V4's registers read as zeros.
pub(super) fn refuse_l_v4(client: &Client) -> BoxFuture<'_, bool> {
    Box::pin(async move {
        let Some(has_floats) = holds_data(client, L_VALUES).await? else { return Ok(true) };
        // A V4 with no voltage gives zeros, and so may an Acuvim II that lacks these registers.
        if has_floats
            || holds_data(client, L_ENERGY).await? == Some(true)
            || holds_data(client, II_VALUES).await?.is_none()
        {
            let message = "this is no Acuvim II: the meter has floats at register 0x2180";
            let error = Error::new(ErrorKind::WrongModel, message).with_hint("try acuvim-l-v4");
            return Err(client.locate(error));
        }
        Ok(false)
    })
}

/// Every firmware answers for these registers, so here a timeout is an error.
async fn second_port(client: &Client) -> Result<Vec<u16>> {
    match read_span(client, Table::Holding, SECOND_PORT).await {
        Err(error) if is_refusal(&error) => Ok(Vec::new()),
        outcome => outcome,
    }
}

/// The words of `span`, or none if the meter refuses or ignores the read.
async fn optional(client: &Client, span: Span) -> Result<Vec<u16>> {
    let read = read_span(client, Table::Holding, span).await;
    Ok(Probe::accepted(read)?.unwrap_or_default())
}

fn is_frequency(words: &[u16]) -> bool {
    codec::decode::<f32>(words, ByteOrder::Abcd).is_ok_and(|hertz| (40.0..=500.0).contains(&hertz))
}
