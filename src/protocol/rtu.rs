//! RTU frames: a unit, a function code and data, and a CRC.

use crc::{CRC_16_MODBUS, Crc};

/// The bytes that a frame adds to its function code and data.
pub(crate) const OVERHEAD: usize = 3;

const MODBUS: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

pub(crate) fn crc(bytes: &[u8]) -> u16 {
    MODBUS.checksum(bytes)
}

/// Builds a frame around the function code and data that `append_pdu` writes.
pub(crate) fn frame(unit: u8, append_pdu: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut frame = vec![unit];
    append_pdu(&mut frame);
    frame.extend(crc(&frame).to_le_bytes());
    frame
}

/// The unit id and the function code and data, if `frame` is exactly one frame with a valid CRC.
pub(crate) fn open(frame: &[u8]) -> Option<(u8, &[u8])> {
    let (body, check) = frame.split_last_chunk::<2>()?;
    let (unit, pdu) = body.split_first()?;
    (!pdu.is_empty() && crc(body).to_le_bytes() == *check).then_some((*unit, pdu))
}

/// The reply at the start of `bytes`, from any unit, if it is whole and has a valid CRC.
pub(crate) fn leading_reply(bytes: &[u8]) -> Option<&[u8]> {
    let length = super::response::claimed_length(bytes.get(1..)?)?;
    bytes.get(..length + OVERHEAD).filter(|frame| open(frame).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::hex;

    #[test]
    fn the_crc_goes_low_byte_first() {
        let framed = frame(6, |pdu| pdu.extend(hex("03 0000 0021")));
        assert_eq!(framed, hex("06 03 0000 0021 8465"));
        assert_eq!(open(&framed), Some((6, &framed[1..6])));
    }

    #[test]
    fn any_flipped_bit_fails_the_crc() {
        let good = hex("11 01 01 02 D489");
        for bit in 0..8 * good.len() {
            let mut bad = good.clone();
            bad[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(open(&bad), None);
        }
    }

    #[test]
    fn a_reply_is_ended_by_its_own_length() {
        let bytes = hex("04 83 02 D0F0 00");
        assert_eq!(leading_reply(&bytes), Some(&bytes[..5]));
        assert_eq!(leading_reply(&bytes[..4]), None);
    }
}
