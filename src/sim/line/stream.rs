//! A line over a socket, a serial port or memory.

use std::io;

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    time::sleep,
};

use super::{
    exchange::{Line, Medium, until},
    faulty::Transmission,
};
use crate::{protocol::Framing, server::requests::Requests, sim::Simulator};

/// Answers requests until the stream ends, or has to be closed.
pub fn serve_stream(
    simulator: Simulator,
    framing: Framing,
    medium: Medium,
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
) -> impl Future<Output = io::Result<()>> {
    let mut hang_ups = simulator.hang_ups();
    let mut line = Line::new(simulator, framing, medium);
    async move {
        let mut requests = Requests::new(framing);
        loop {
            while let Some(due) = line.take_due() {
                transmit(&mut stream, medium, due).await?;
            }
            tokio::select! {
                biased;
                _ = hang_ups.changed(), if medium == Medium::Socket => return Ok(()),
                read = stream.read_buf(&mut requests.input), if !line.is_full() => {
                    if read? == 0 {
                        return Ok(());
                    }
                    while let Some(incoming) = requests.take()? {
                        line.exchange(&incoming)?;
                    }
                }
                () = until(line.next_due()) => {}
            }
        }
    }
}

async fn transmit(
    stream: &mut (impl AsyncWrite + Unpin),
    medium: Medium,
    due: Transmission,
) -> io::Result<()> {
    let Transmission { before, reply, pause } = due;
    let bytes = if before.is_empty() { reply } else { [before, reply].concat() };
    let size = match pause {
        Some(_) => (bytes.len() / 2).min(32).max(bytes.len() / 8),
        None => bytes.len(),
    };
    for (index, piece) in bytes.chunks(size.max(1)).enumerate() {
        if index > 0 {
            sleep(pause.unwrap_or_default()).await;
        }
        stream.write_all(piece).await?;
        // Flushing a serial port blocks the thread until the bytes are on the wire.
        if medium == Medium::Socket {
            stream.flush().await?;
        }
    }
    Ok(())
}
