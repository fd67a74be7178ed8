//! Reading a device of unknown make, to which a refusal or silence is an answer too.

use crate::{
    Client, Error, ErrorKind, Exception, Result, meters::accura_3500::reg, protocol::Span,
};

/// The ratios of an Acuvim II, and most of those of an Acuvim-L v3.
pub(super) const ACUVIM_RATIOS: Span = Span::new(0x1005, 4);
pub(super) const LEGACY_RATIOS: Span = Span::new(0x0105, 4);
pub(super) const ACM_TYPE: Span = Span::new(600, 1);
pub(super) const ACCURA_PRODUCT: Span = Span::new(reg(10_001), 1);
pub(super) const OLD_ACCURA_PRODUCT: Span = Span::new(reg(1), 1);

/// Every model answers at least one of these, even if it ignores addresses that it lacks.
pub(super) const LANDMARKS: [Span; 5] =
    [ACUVIM_RATIOS, LEGACY_RATIOS, ACM_TYPE, ACCURA_PRODUCT, OLD_ACCURA_PRODUCT];

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Reply {
    Words(Vec<u16>),
    Refused,
    Silent,
}

impl Reply {
    /// Empty unless the device gave some.
    pub fn words(&self) -> &[u16] {
        match self {
            Self::Words(words) => words,
            _ => &[],
        }
    }

    pub fn is_answered(&self) -> bool {
        matches!(self, Self::Words(_))
    }

    /// Whether it is more than a device would give that has zeros for unknown addresses.
    pub fn has_data(&self) -> bool {
        self.words().iter().any(|word| *word != 0)
    }
}

pub(super) struct Probe {
    pub client: Client,
    heard: bool,
    first_silence: Option<Error>,
}

impl Probe {
    pub fn new(client: Client) -> Self {
        Self { client, heard: false, first_silence: None }
    }

    /// Reads by function 03. Only a fault of the link is an error.
    pub async fn read(&mut self, span: Span) -> Result<Reply> {
        let reply = match self.client.read_holding_registers(span.address, span.count).await {
            Ok(words) => Reply::Words(words),
            Err(error) if is_silence(&error) => {
                self.first_silence.get_or_insert(error);
                return Ok(Reply::Silent);
            }
            Err(error) if is_denial(&error) => Reply::Refused,
            Err(error) => return Err(error),
        };
        self.heard = true;
        Ok(reply)
    }

    /// Fails with the first time-out if the device has answered nothing at all.
    pub fn ensure_heard(self) -> Result<()> {
        self.first_silence.filter(|_| !self.heard).map_or(Ok(()), Err)
    }
}

/// The outcome of a request or a driver's check: `None` if the device is not of that kind.
pub(super) fn if_accepted<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(error) if is_silence(&error) || is_denial(&error) => Ok(None),
        Err(error) => Err(error),
    }
}

fn is_silence(error: &Error) -> bool {
    use Exception::{GatewayNoPath, GatewayNoResponse};
    matches!(
        error.kind(),
        ErrorKind::Timeout | ErrorKind::Exception(GatewayNoPath | GatewayNoResponse)
    )
}

fn is_denial(error: &Error) -> bool {
    match error.kind() {
        ErrorKind::Exception(exception) => exception != Exception::Busy,
        kind => matches!(kind, ErrorKind::WrongModel | ErrorKind::InvalidData),
    }
}
