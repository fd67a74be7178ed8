//! What each fault does to the bytes of a reply.

use std::time::Duration;

use fastrand::Rng;

use crate::{protocol::Framing, server::requests::Incoming, sim::Fault};

/// The bytes that are sent in reply to one request.
pub(super) struct Transmission {
    /// What a fault puts in front of the reply. On UDP it is a datagram of its own.
    pub before: Vec<u8>,
    pub reply: Vec<u8>,
    /// The time between pieces, if a stream is to deliver it in pieces.
    pub pause: Option<Duration>,
}

impl Transmission {
    pub fn whole(reply: Vec<u8>) -> Self {
        Self { before: Vec::new(), reply, pause: None }
    }
}

pub(super) fn with_fault(
    fault: Fault,
    mut rng: Rng,
    request: &Incoming,
    pdu: Vec<u8>,
) -> Transmission {
    let is_serial = request.framing != Framing::Tcp;
    let mut transmission = Transmission::whole(request.framed(&pdu));
    let Transmission { before, reply, pause } = &mut transmission;
    match fault {
        Fault::Split(between) => *pause = Some(between),
        Fault::Repeated => before.clone_from(reply),
        Fault::Echo if is_serial => *before = request.framed(&request.pdu),
        // Half of the time, the noise looks like the start of the reply.
        Fault::Noise if is_serial && rng.bool() => before.extend(&reply[..rng.usize(1..=3)]),
        Fault::Noise if is_serial => before.extend((0..rng.usize(1..=12)).map(|_| rng.u8(..))),
        Fault::ForeignFrame => *before = foreign(request, pdu),
        Fault::LostReply => reply.clear(),
        Fault::CutShort => reply.truncate(rng.usize(1..reply.len())),
        Fault::Misshapen => *reply = request.framed(&misshapen(pdu)),
        Fault::Corrupt => {
            let byte = if is_serial { rng.usize(..reply.len()) } else { rng.usize(2..4) };
            reply[byte] ^= 1 << rng.u8(..8);
        }
        _ => {}
    }
    transmission
}

fn foreign(request: &Incoming, mut pdu: Vec<u8>) -> Vec<u8> {
    pdu.iter_mut().skip(2).for_each(|byte| *byte ^= 0x55);
    let mut other = request.clone();
    match request.framing {
        Framing::Tcp => other.transaction ^= 0x8000,
        _ => other.unit = request.unit % 247 + 1,
    }
    other.framed(&pdu)
}

fn misshapen(mut pdu: Vec<u8>) -> Vec<u8> {
    match pdu[..] {
        [0x01 | 0x02, count, ..] => {
            pdu[1] = count.wrapping_add(1);
            pdu.push(0);
        }
        [0x03 | 0x04 | 0x17, count, _, _, ..] => {
            pdu[1] = count.wrapping_sub(2);
            pdu.truncate(pdu.len() - 2);
        }
        [0x05 | 0x06 | 0x08 | 0x0F | 0x10 | 0x16, _, _, ..] => pdu[2] ^= 1,
        _ => pdu.truncate(pdu.len().saturating_sub(2).max(1)),
    }
    pdu
}
