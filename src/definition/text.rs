//! Text from a file, however an editor has saved it.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The most bytes that a file may have: 1 MB.
pub const MAX_BYTES: usize = 1 << 20;

/// Reads a file by [`text_of_file`]. One of more than [`MAX_BYTES`] is refused without being read
/// to its end. An error names the file.
pub(super) fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| {
            Error::invalid_input(format!("cannot read {}: {error}", path.display()))
        })?;
    text_of_file(&bytes).map_err(|error| error.with_context(path.display()))
}

/// The text of a file, with `\n` for every line end and no byte-order mark.
///
/// It may be UTF-8 or UTF-16, with or without a mark. Anything else is taken as Windows-1252.
///
/// ```
/// assert_eq!(wattbus::definition::text_of_file(b"unit = \"\xB0C\"\r\n")?, "unit = \"°C\"\n");
/// # Ok::<(), wattbus::Error>(())
/// ```
pub fn text_of_file(bytes: &[u8]) -> Result<String> {
    check_size(bytes.len())?;
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (_, [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..]) => {
            return Err(not_text("it is UTF-32, or no text at all"));
        }
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        // Read as Windows-1252, its valid UTF-8 characters would silently turn into others.
        _ if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let line = valid.matches('\n').count() + 1;
            return Err(not_text(&format!("it is UTF-8, but line {line} has a byte that is not")));
        }
        _ => WINDOWS_1252,
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    match text.filter(|text| !text.contains('\0')) {
        Some(text) => Ok(with_plain_lines(&text)),
        None => Err(not_text(&format!("it is not valid {} text", encoding.name()))),
    }
}

pub(super) fn check_size(bytes: usize) -> Result<()> {
    match bytes {
        ..=MAX_BYTES => Ok(()),
        _ => Err(Error::invalid_input("it is larger than the limit of 1 MB")),
    }
}

pub(super) fn with_plain_lines(text: &str) -> String {
    text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n")
}

fn not_text(why: &str) -> Error {
    Error::invalid_input(why).with_hint("save it as plain text in UTF-8")
}

#[cfg(test)]
mod tests {
    #[test]
    fn utf_8_with_a_stray_byte_is_refused() {
        let error = super::text_of_file(b"a = 'Z\xC3\xA4hler'\n# \xFF\n").unwrap_err();
        assert!(error.to_string().contains("line 2 has a byte that is not"), "{error}");
    }
}
