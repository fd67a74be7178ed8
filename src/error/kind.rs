//! The classes of failure.

use super::Exception;

/// The class of an [`Error`](crate::Error).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A URL, name, count, address or value was refused before it was sent.
    InvalidInput,
    /// The port or socket could not be opened.
    Connect,
    /// The link was lost during the exchange.
    Disconnected,
    /// The link was lost in the middle of a sequence, so this request was not sent.
    Interrupted,
    /// The bus was closed.
    Closed,
    /// Nothing came back in time.
    Timeout,
    /// Bytes came back, but no whole frame: a wrong CRC, noise, or another framing.
    Corrupt,
    /// A whole frame came back that does not answer the request.
    WrongReply,
    /// The device refused the request.
    Exception(Exception),
    /// The device is not the model asked for, or its ratios or modes are outside the manual's range.
    WrongModel,
    /// The device marks the data invalid, or its registers contradict each other.
    InvalidData,
    /// This meter, variant or link does not have what was asked for.
    Unsupported,
    /// The meter answered a write but did not apply it.
    NotApplied,
    /// A replay has no answer to the request, or a recording could not be written.
    NotRecorded,
}

impl ErrorKind {
    /// Whether the link or the device failed in a way that may pass, so that asking again can help.
    pub fn is_transient(self) -> bool {
        matches!(
            self,
            Self::Connect
                | Self::Disconnected
                | Self::Interrupted
                | Self::Timeout
                | Self::Corrupt
                | Self::WrongReply
                | Self::Exception(Exception::Busy | Exception::GatewayNoResponse)
        )
    }
}
