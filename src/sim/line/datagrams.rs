//! The lines of a UDP port: one for each master, with one frame in each datagram.

use std::{collections::VecDeque, io, net::SocketAddr};

use tokio::net::UdpSocket;

use super::exchange::{Line, Medium, until};
use crate::{protocol::Framing, server::requests::Requests, sim::Simulator};

/// UDP has no close, so at this limit the master that has been silent longest is forgotten.
const MOST_PEERS: usize = 256;

/// Answers requests for ever.
pub async fn serve_datagrams(
    simulator: Simulator,
    framing: Framing,
    socket: UdpSocket,
) -> io::Result<()> {
    let mut peers: VecDeque<(SocketAddr, Line)> = VecDeque::new();
    let mut datagram = vec![0; 2048];
    loop {
        for (peer, line) in &mut peers {
            while let Some(due) = line.take_due() {
                for frame in [due.before, due.reply].iter().filter(|frame| !frame.is_empty()) {
                    let _ = socket.send_to(frame, *peer).await;
                }
            }
        }
        let next_due = peers.iter().filter_map(|(_, line)| line.next_due()).min();
        let received = tokio::select! {
            received = socket.recv_from(&mut datagram) => received,
            () = until(next_due) => continue,
        };
        // An error concerns one datagram only: it was too long, or its master has gone.
        let Ok((length, peer)) = received else { continue };
        let mut requests = Requests::new(framing);
        requests.input.extend(&datagram[..length]);
        let Some(incoming) = requests.take().ok().flatten().filter(|_| requests.input.is_empty())
        else {
            continue;
        };
        let known = peers.iter().position(|(other, _)| *other == peer);
        let mut line = match known.and_then(|index| peers.remove(index)) {
            Some((_, line)) => line,
            None => Line::new(simulator.clone(), framing, Medium::Port),
        };
        if !line.is_full() {
            line.exchange(&incoming)?;
        }
        peers.push_front((peer, line));
        peers.truncate(MOST_PEERS);
    }
}
