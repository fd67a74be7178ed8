//! Reading a device of unknown model. An exception or a timeout is a result here, not an error.

use std::collections::HashMap;

use super::{Meter, MeterOptions, read_span};
use crate::{
    Client, Error, ErrorKind, Exception, Result, driver::BoxFuture, map::Table, protocol::Span,
};

/// What a [`Probe`] got for a read.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// The registers.
    Words(Vec<u16>),
    /// An exception.
    Refused,
    /// A timeout, or a gateway's exception that says that the device did not answer.
    Silent,
}

impl Reply {
    /// The registers, or an empty slice after an exception or a timeout.
    pub fn words(&self) -> &[u16] {
        match self {
            Self::Words(words) => words,
            _ => &[],
        }
    }

    /// Whether the device gave the registers.
    pub fn is_answered(&self) -> bool {
        matches!(self, Self::Words(_))
    }

    /// Whether any word is not 0. Some devices answer unknown addresses with zeros.
    pub fn has_data(&self) -> bool {
        self.words().iter().any(|word| *word != 0)
    }
}

/// The device that a [`Recognition`](super::Recognition) is asked about.
///
/// It remembers each reply, so models that look at the same registers cost one request.
#[derive(Debug)]
pub struct Probe {
    client: Client,
    max_read: u16,
    replies: HashMap<(Table, Span), Reply>,
    first_silence: Option<Error>,
    pub(crate) has_match: bool,
}

impl Probe {
    pub(crate) fn new(client: Client, options: MeterOptions) -> Self {
        // Reads this short tell models apart by their length, so they are never split.
        let max_read = options.max_read.max(16);
        Self { client, max_read, replies: HashMap::new(), first_silence: None, has_match: false }
    }

    /// Whether some model fits the device already. A rule should then skip probes that only a rare
    /// meter answers, so that each new model does not slow down the detection of all others.
    pub fn has_match(&self) -> bool {
        self.has_match
    }

    /// The client, for other requests. Pass their outcome through [`accepted`](Self::accepted).
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// Reads holding registers. Only a failure of the connection is an error.
    pub async fn read(&mut self, span: Span) -> Result<Reply> {
        self.read_from(Table::Holding, span).await
    }

    /// Like [`read`](Self::read), from any table.
    pub fn read_from(&mut self, table: Table, span: Span) -> BoxFuture<'_, Reply> {
        Box::pin(async move {
            if let Some(reply) = self.replies.get(&(table, span)) {
                return Ok(reply.clone());
            }
            let reply = match self.read_in_parts(table, span).await {
                Ok(words) => Reply::Words(words),
                Err(error) if is_silence(&error) => {
                    self.first_silence.get_or_insert(error);
                    Reply::Silent
                }
                Err(error) if is_denial(&error) => Reply::Refused,
                Err(error) => return Err(error),
            };
            self.replies.insert((table, span), reply.clone());
            Ok(reply)
        })
    }

    async fn read_in_parts(&self, table: Table, span: Span) -> Result<Vec<u16>> {
        // An even length splits no 32-bit value.
        let (step, mut words) = (self.max_read & !1, Vec::new());
        for done in (0..span.count).step_by(step.into()) {
            let part = Span::new(span.address.saturating_add(done), step.min(span.count - done));
            words.extend(read_span(&self.client, table, part).await?);
        }
        Ok(words)
    }

    /// Whether the driver `M` accepts the device.
    pub async fn connects<M: Meter>(&self) -> Result<bool> {
        let options = MeterOptions::default().max_read(self.max_read);
        let connect = Box::pin(M::connect_with(self.client.clone(), options));
        Ok(Self::accepted(connect.await)?.is_some())
    }

    /// The outcome of a request or of a driver's check, with `None` for a refusal or silence.
    pub fn accepted<T>(outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(error) if is_silence(&error) || is_denial(&error) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Fails with the first timeout if the device has answered nothing at all.
    pub(crate) fn ensure_heard(&self) -> Result<()> {
        let is_heard = self.replies.values().any(|reply| *reply != Reply::Silent);
        self.first_silence.clone().filter(|_| !is_heard).map_or(Ok(()), Err)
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
