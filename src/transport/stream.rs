//! The byte stream of a link: a socket, a serial port, or a stream that the user supplies.

use std::{any::Any, io, mem::MaybeUninit};

use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
};

use super::udp::Datagrams;

pub(crate) trait Io: AsyncRead + AsyncWrite + Send + Unpin {
    fn as_any(&self) -> &dyn Any;
}

impl<T: AsyncRead + AsyncWrite + Send + Unpin + 'static> Io for T {
    fn as_any(&self) -> &dyn Any {
        self
    }
}

/// Asks the operating system whether bytes, a close or an error wait on `stream`.
///
/// Returns `None` for a stream of the user's own type, which has no way to ask.
pub(super) fn has_unread_input(stream: &dyn Io) -> Option<bool> {
    let stream = stream.as_any();
    #[cfg(feature = "serial")]
    if let Some(port) = stream.downcast_ref::<tokio_serial::SerialStream>() {
        return Some(tokio_serial::SerialPort::bytes_to_read(port).is_ok_and(|count| count > 0));
    }
    #[cfg(feature = "tls")]
    if let Some(tls) = stream.downcast_ref::<tokio_rustls::client::TlsStream<TcpStream>>() {
        return Some(is_readable(tls.get_ref().0.into()));
    }
    if let Some(datagrams) = stream.downcast_ref::<Datagrams>() {
        return Some(is_readable(datagrams.socket().into()));
    }
    stream.downcast_ref::<TcpStream>().map(|socket| is_readable(socket.into()))
}

fn is_readable(socket: SockRef<'_>) -> bool {
    let peeked = socket.peek(&mut [MaybeUninit::uninit()]);
    !peeked.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
}
