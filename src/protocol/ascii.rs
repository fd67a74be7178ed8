//! ASCII frames: a colon, then a unit, a function code, data and an LRC in hexadecimal, then CR LF.

/// The most bytes that a frame may encode: a unit id, a long read of 250 registers, and the LRC.
const LONGEST: usize = 1 + 502 + 1;

/// The two's complement of the sum.
fn lrc(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |lrc: u8, byte| lrc.wrapping_sub(*byte))
}

/// The characters of a frame whose function code and data are `pdu` bytes long.
pub(crate) fn frame_length(pdu: usize) -> usize {
    2 * pdu + 7
}

/// The frame around whatever `append_pdu` writes.
pub(crate) fn frame(unit: u8, append_pdu: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = vec![unit];
    append_pdu(&mut bytes);
    bytes.push(lrc(&bytes));
    let digit = |nibble: u8| b"0123456789ABCDEF"[usize::from(nibble)];
    let digits = bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 0xF)]);
    [b':'].into_iter().chain(digits).chain(*b"\r\n").collect()
}

/// A whole frame whose LRC is right.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Frame {
    pub unit: u8,
    /// The function code and data.
    pub pdu: Vec<u8>,
}

/// What was wrong with a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Damage {
    Lrc,
    /// It was cut short or too long, or held something other than pairs of hex digits.
    Form,
}

/// Finds frames in a stream of characters. It holds at most one frame.
#[derive(Debug, Default)]
pub(crate) struct Deframer {
    state: State,
    bytes: Vec<u8>,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
enum State {
    #[default]
    BetweenFrames,
    BetweenBytes,
    AfterHighDigit(u8),
    AfterReturn,
}

impl Deframer {
    /// Takes the next character. Returns the frame that it completes, or why it makes the frame
    /// invalid.
    ///
    /// Characters between frames are ignored. A colon always starts a new frame.
    pub fn push(&mut self, character: u8) -> Option<Result<Frame, Damage>> {
        let digit = char::from(character).to_digit(16).map(|digit| digit as u8);
        let (state, outcome) = match (self.state, character, digit) {
            (state, b':', _) => {
                self.bytes.clear();
                (State::BetweenBytes, (state != State::BetweenFrames).then_some(Err(Damage::Form)))
            }
            (State::BetweenFrames, ..) => return None,
            (State::BetweenBytes, _, Some(high)) if self.bytes.len() < LONGEST => {
                (State::AfterHighDigit(high), None)
            }
            (State::AfterHighDigit(high), _, Some(low)) => {
                self.bytes.push(high << 4 | low);
                (State::BetweenBytes, None)
            }
            (State::BetweenBytes, b'\r', _) => (State::AfterReturn, None),
            (State::AfterReturn, b'\n', _) => (State::BetweenFrames, Some(self.whole_frame())),
            _ => (State::BetweenFrames, Some(Err(Damage::Form))),
        };
        self.state = state;
        outcome
    }

    fn whole_frame(&self) -> Result<Frame, Damage> {
        match &self.bytes[..] {
            [] | [_] | [_, _] => Err(Damage::Form),
            [unit, pdu @ .., _] if lrc(&self.bytes) == 0 => {
                Ok(Frame { unit: *unit, pdu: pdu.to_vec() })
            }
            _ => Err(Damage::Lrc),
        }
    }

    /// The bytes of the unfinished frame so far.
    pub fn so_far(&self) -> &[u8] {
        &self.bytes
    }

    /// Whether a frame has begun and not ended.
    pub fn is_mid_frame(&self) -> bool {
        self.state != State::BetweenFrames
    }
}

/// The first whole frame in `characters`.
pub(crate) fn first_frame(characters: &[u8]) -> Option<Frame> {
    let mut deframer = Deframer::default();
    characters.iter().find_map(|character| deframer.push(*character)?.ok())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::hex;

    const READ: &[u8] = b":1103006B00037E\r\n";

    fn outcomes(characters: &[u8]) -> Vec<Result<Frame, Damage>> {
        let mut deframer = Deframer::default();
        characters.iter().filter_map(|character| deframer.push(*character)).collect()
    }

    fn read() -> Frame {
        Frame { unit: 0x11, pdu: hex("03 006B 0003") }
    }

    #[test]
    fn a_frame_character_for_character() {
        assert_eq!(frame(0x11, |pdu| pdu.extend(read().pdu)), READ);
        assert_eq!(frame_length(5), READ.len());
        assert_eq!(outcomes(READ), [Ok(read())]);
        assert_eq!(outcomes(&READ.to_ascii_lowercase()), [Ok(read())]);
    }

    #[test]
    fn a_colon_starts_again_and_noise_between_frames_is_passed_over() {
        let line = [b"\xFF\r\n:1103", READ, b"00"].concat();
        assert_eq!(outcomes(&line), [Err(Damage::Form), Ok(read())]);
    }

    #[test]
    fn no_flipped_bit_gives_another_frame() {
        for bit in 0..8 * READ.len() {
            let mut line = READ.to_vec();
            line[bit / 8] ^= 1 << (bit % 8);
            assert!(first_frame(&line).is_none_or(|frame| frame == read()), "bit {bit}");
        }
        assert_eq!(outcomes(b":1103006B00037F\r\n"), [Err(Damage::Lrc)]);
        assert_eq!(outcomes(b":11EF\r\n"), [Err(Damage::Form)]);
    }

    #[test]
    fn endless_digits_take_no_room() {
        let line = [&b":"[..], &[b'0'; 5000], b"\r\n"].concat();
        assert_eq!(outcomes(&line), [Err(Damage::Form)]);
    }
}
