//! The kinds of failure.

use super::Exception;

/// The kind of an [`Error`](crate::Error), for programs to match on.
#[doc = example!(plain:
    "use wattbus::ErrorKind;"
    ""
    r#"let error = "acuvim-iii".parse::<wattbus::Model>().unwrap_err();"#
    "let exit_status = match error.kind() {"
    "    ErrorKind::InvalidInput => 2,"
    "    _ => 1,"
    "};"
    "assert_eq!(exit_status, 2);"
)]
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
    /// No reply came before the timeout.
    Timeout,
    /// Bytes came back, but no valid frame: a wrong CRC, noise, or another framing.
    #[doc(alias = "CRC error")]
    Corrupt,
    /// A valid frame came back, but it does not match the request.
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
    /// Whether the failure may be temporary, so that a retry can succeed.
    #[doc = example!(plain:
        "assert!(wattbus::ErrorKind::Timeout.is_transient());"
        "assert!(!wattbus::ErrorKind::WrongModel.is_transient());"
    )]
    #[doc(alias = "retryable")]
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
