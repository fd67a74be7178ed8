//! This crate's `Client` as a tokio-modbus client.

use std::io;

use tokio_modbus::{ExceptionCode, Request, Response, Slave, client::Context, slave::SlaveContext};

use super::convert;
use crate::{
    Client, ErrorKind,
    protocol::{self, Framing},
};

/// A tokio-modbus `Context` that sends its requests through `client`, and so shares its bus. The
/// [module](super) has an example.
///
/// - `disconnect` does nothing, because others share the link. Use
///   [`Bus::close`](crate::Bus::close).
/// - On a serial line, a write to slave 0 is a [broadcast](crate::Bus::broadcast). Its response
///   means only that it was sent.
/// - `Response::ReportServerId` holds the second byte of the reply as a `bool`, so every value but
///   00 becomes `true`. `Request::Custom(0x11, ..)` returns the bytes unchanged.
/// - On RTU, the length of each reply must be known. So a `Request::Custom` must be a function that
///   [`Request`](protocol::Request) has a variant for. For other functions, use [`Client::custom`].
pub fn context(client: Client) -> Context {
    Context::from(Box::new(client) as Box<dyn tokio_modbus::client::Client>)
}

impl SlaveContext for Client {
    fn set_slave(&mut self, slave: Slave) {
        if slave.0 != self.unit() {
            *self =
                self.bus().unit(slave.0).with_timeout(self.timeout()).with_retries(self.retries());
        }
    }
}

#[async_trait::async_trait]
impl tokio_modbus::client::Client for Client {
    async fn call(&mut self, asked: Request<'_>) -> tokio_modbus::Result<Response> {
        let framing = self.bus().endpoint().framing();
        let request = convert::our_request(&asked, framing);
        let outcome = if self.unit() == 0 && framing != Framing::Tcp {
            let sent = self.bus().broadcast(request.clone()).await;
            sent.map(|()| protocol::Response::unanswered(&request))
        } else {
            Client::call(self, request.clone()).await
        };
        let error = match outcome {
            Ok(response) => {
                let unfit = || {
                    io::Error::new(
                        io::ErrorKind::InvalidData,
                        "tokio-modbus has no form for this reply",
                    )
                };
                return Ok(Ok(
                    convert::their_response(&asked, &request, response).ok_or_else(unfit)?
                ));
            }
            Err(error) => error,
        };
        let kind = match error.kind() {
            ErrorKind::Exception(exception) => {
                return Ok(Err(ExceptionCode::new(exception.code())));
            }
            ErrorKind::Timeout => io::ErrorKind::TimedOut,
            ErrorKind::InvalidInput => io::ErrorKind::InvalidInput,
            ErrorKind::Unsupported => io::ErrorKind::Unsupported,
            ErrorKind::Corrupt | ErrorKind::WrongReply => io::ErrorKind::InvalidData,
            _ => io::ErrorKind::NotConnected,
        };
        Err(io::Error::new(kind, error).into())
    }

    async fn disconnect(&mut self) -> io::Result<()> {
        Ok(())
    }
}
