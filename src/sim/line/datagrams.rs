//! The lines of a UDP port: one for each peer, and a Modbus TCP frame in each datagram.

use std::{collections::VecDeque, io, net::SocketAddr};

use tokio::net::UdpSocket;

use super::exchange::{Line, Medium, until};
use crate::{protocol::Framing, server::requests::Requests, sim::Simulator};

/// A peer never says that it has gone, so the one heard from longest ago makes room.
const MOST_PEERS: usize = 256;

/// Answers requests for ever.
pub async fn serve_datagrams(simulator: Simulator, socket: UdpSocket) -> io::Result<()> {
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
        // An error is about one datagram: too long, or sent to a peer that has gone.
        let Ok((length, peer)) = received else { continue };
        let mut requests = Requests::new(Framing::Tcp);
        requests.input.extend(&datagram[..length]);
        let Some(incoming) = requests.take().ok().flatten().filter(|_| requests.input.is_empty())
        else {
            continue;
        };
        let known = peers.iter().position(|(other, _)| *other == peer);
        let mut line = match known.and_then(|index| peers.remove(index)) {
            Some((_, line)) => line,
            None => Line::new(simulator.clone(), Framing::Tcp, Medium::Port),
        };
        if !line.is_full() {
            line.exchange(&incoming)?;
        }
        peers.push_front((peer, line));
        peers.truncate(MOST_PEERS);
    }
}
