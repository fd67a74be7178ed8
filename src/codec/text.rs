//! ASCII text, two characters to a register.

use crate::error::{Error, Result};

/// Reads text, high byte first, up to the first NUL and without trailing spaces.
///
/// A byte that is not printable ASCII becomes U+FFFD, so the result is safe to print.
pub fn decode_text(words: &[u16]) -> String {
    let text: String = words
        .iter()
        .flat_map(|word| word.to_be_bytes())
        .take_while(|&byte| byte != 0)
        .map(|byte| if is_printable(byte) { byte.into() } else { char::REPLACEMENT_CHARACTER })
        .collect();
    text.trim_end().to_owned()
}

/// Packs printable ASCII into `registers` words, padded with NUL.
///
/// # Errors
///
/// Fails if the text is too long, or is not printable ASCII.
pub fn encode_text(text: &str, registers: usize) -> Result<Vec<u16>> {
    if !text.bytes().all(is_printable) {
        return Err(Error::invalid_input(format!("{text:?} is not printable ASCII")));
    }
    let room = registers.saturating_mul(2);
    if text.len() > room {
        return Err(Error::invalid_input(format!("{text:?} is longer than {room} characters")));
    }
    let byte = |index: usize| text.as_bytes().get(index).copied().unwrap_or(0);
    Ok((0..registers).map(|n| u16::from_be_bytes([byte(2 * n), byte(2 * n + 1)])).collect())
}

fn is_printable(byte: u8) -> bool {
    (b' '..=b'~').contains(&byte)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn high_byte_comes_first_and_nul_ends_it() {
        assert_eq!(decode_text(&[0x5241, 0x5745, 0x5431]), "RAWET1");
        assert_eq!(decode_text(&[0x4120, 0x0042]), "A");
        assert_eq!(encode_text("ABC", 3).unwrap(), [0x4142, 0x4300, 0]);
    }

    #[test]
    fn control_characters_do_not_pass() {
        assert_eq!(decode_text(&[0x1B5B, 0x9B41]), "\u{FFFD}[\u{FFFD}A");
        assert!(encode_text("a\n", 3).is_err());
        assert!(encode_text("seven..", 3).is_err());
    }
}
