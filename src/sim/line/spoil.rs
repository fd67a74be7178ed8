//! What each fault does to the bytes of a reply.

use fastrand::Rng;

use super::{Fault, Incoming, Transmission};

pub(super) fn spoiled(
    fault: Fault,
    mut rng: Rng,
    request: &Incoming,
    pdu: Vec<u8>,
) -> Transmission {
    let is_rtu = request.transaction.is_none();
    let mut reply = request.framed(&pdu);
    let before = match fault {
        Fault::Split(pause) => {
            let size = (reply.len() / 2).min(32).max(reply.len() / 8);
            return Transmission { pieces: reply.chunks(size).map(Vec::from).collect(), pause };
        }
        Fault::Repeated => reply.clone(),
        Fault::Echo if is_rtu => request.framed(&request.pdu),
        // Half of it looks like the start of the reply.
        Fault::Noise if is_rtu && rng.bool() => reply[..rng.usize(1..=3)].to_vec(),
        Fault::Noise if is_rtu => (0..rng.usize(1..=12)).map(|_| rng.u8(..)).collect(),
        Fault::ForeignFrame => foreign(request, pdu),
        _ => {
            match fault {
                Fault::LostReply => reply.clear(),
                Fault::CutShort => reply.truncate(rng.usize(1..reply.len())),
                Fault::Misshapen => reply = request.framed(&misshapen(pdu)),
                Fault::Corrupt => {
                    let byte = if is_rtu { rng.usize(..reply.len()) } else { rng.usize(2..4) };
                    reply[byte] ^= 1 << rng.u8(..8);
                }
                _ => {}
            }
            Vec::new()
        }
    };
    Transmission::whole([before, reply].concat())
}

fn foreign(request: &Incoming, mut pdu: Vec<u8>) -> Vec<u8> {
    pdu.iter_mut().skip(2).for_each(|byte| *byte ^= 0x55);
    let other = match request.transaction {
        Some(transaction) => {
            Incoming { transaction: Some(transaction ^ 0x8000), ..request.clone() }
        }
        None => Incoming { unit: request.unit % 247 + 1, ..request.clone() },
    };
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
