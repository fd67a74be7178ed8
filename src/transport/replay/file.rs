//! Reading a recording from disk.

use std::{fs::File, io::Read, path::Path};

use crate::{
    error::{Error, ErrorKind, Result},
    protocol::recording::Recording,
};

/// The size limit, because the whole recording is held in memory.
const LARGEST: u64 = 256 << 20;

pub(super) fn read(path: &Path) -> Result<Recording> {
    let refused = |why: String| Error::invalid_input(format!("{}{why}", path.display()));
    let unreadable = |cause| {
        Error::new(ErrorKind::Connect, format!("cannot read {}", path.display())).with_cause(cause)
    };
    let file = File::open(path).map_err(unreadable)?;
    let (mut bytes, length) = (Vec::new(), file.metadata().map_err(unreadable)?.len());
    if length > LARGEST
        || file.take(LARGEST + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > LARGEST
    {
        return Err(refused(format!(" is over {} MiB, the most for a recording", LARGEST >> 20)));
    }
    Recording::parse(&decode(&bytes))
        .map_err(|(line, why)| refused(format!(", line {line}: {why}")))
}

/// Decodes UTF-8 or UTF-16, since an editor may have saved the file. Only comments are not ASCII.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |rest: &[u8], word: fn([u8; 2]) -> u16| {
        let words: Vec<u16> = rest.chunks_exact(2).map(|pair| word([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&words)
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8_lossy(rest).into(),
    }
}
