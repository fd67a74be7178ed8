//! A UDP socket as a stream on which each read and each write is one datagram.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use tokio::{
    io::{AsyncRead, AsyncWrite, Interest, ReadBuf, Ready},
    net::UdpSocket,
};

/// A read needs this much room, or the system silently drops the end of a datagram.
pub(super) const LONGEST_DATAGRAM: usize = 1 << 16;

type Readiness = Pin<Box<dyn Future<Output = io::Result<Ready>> + Send>>;

pub(super) struct Datagrams {
    socket: Arc<UdpSocket>,
    readiness: Readiness,
}

impl Datagrams {
    pub fn socket(&self) -> &UdpSocket {
        &self.socket
    }
}

/// The socket is connected, so the system drops datagrams from any other host or port.
pub(super) async fn connect(
    addresses: Vec<SocketAddr>,
    local_port: Option<u16>,
) -> io::Result<Datagrams> {
    // UDP has no handshake to show which address works. Most devices have IPv4, so prefer that.
    let peer = addresses.into_iter().min_by_key(|address| address.is_ipv6());
    let peer = peer.ok_or(io::ErrorKind::NotFound)?;
    let any: IpAddr =
        if peer.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = Arc::new(UdpSocket::bind((any, local_port.unwrap_or(0))).await?);
    socket.connect(peer).await?;
    Ok(Datagrams { readiness: readiness(socket.clone()), socket })
}

/// `poll_recv` does not wake for the ICMP error that says that nothing listens on the port.
fn readiness(socket: Arc<UdpSocket>) -> Readiness {
    Box::pin(async move { socket.ready(Interest::READABLE | Interest::ERROR).await })
}

impl AsyncRead for Datagrams {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        loop {
            let ready = ready!(self.readiness.as_mut().poll(context));
            self.readiness = readiness(self.socket.clone());
            let has_failed = ready?.is_error();
            match self.socket.try_recv_buf(buffer) {
                // An empty datagram is not the end of the stream.
                Ok(0) => {
                    context.waker().wake_by_ref();
                    return Poll::Pending;
                }
                Err(error) if error.kind() == io::ErrorKind::WouldBlock && has_failed => {
                    let cause = self.socket.take_error()?;
                    return Poll::Ready(Err(cause.unwrap_or(io::ErrorKind::NotConnected.into())));
                }
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                received => return Poll::Ready(received.map(drop)),
            }
        }
    }
}

impl AsyncWrite for Datagrams {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        datagram: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.socket.poll_send(context, datagram)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
