//! The lines of a text file, in whatever encoding it was saved.

use std::io::{self, BufRead};

/// No record comes near it, so a longer line is no log.
const LONGEST_LINE: usize = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Encoding {
    #[default]
    Utf8,
    Utf16Le,
    Utf16Be,
    /// Used for every single-byte code page. They agree on the characters that a log needs.
    Windows1252,
}

impl Encoding {
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.into(),
            Self::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Self::Windows1252 => encoding_rs::WINDOWS_1252.encode(text).0.into(),
        }
    }

    fn decode(self, bytes: &[u8]) -> String {
        let decoder = match self {
            Self::Utf8 => encoding_rs::UTF_8,
            Self::Utf16Le => encoding_rs::UTF_16LE,
            Self::Utf16Be => encoding_rs::UTF_16BE,
            Self::Windows1252 => encoding_rs::WINDOWS_1252,
        };
        decoder.decode_without_bom_handling(bytes).0.into()
    }
}

#[derive(Debug)]
pub struct Line {
    pub text: String,
    pub bytes: Vec<u8>,
    /// `None` if the file stops within the line.
    pub end: Option<&'static str>,
}

#[derive(Debug)]
pub struct Lines<R: BufRead> {
    bytes: io::Bytes<R>,
    /// The character after a carriage return, which was read to see if it is a line feed.
    ahead: Option<Vec<u8>>,
    pub encoding: Encoding,
}

impl<R: BufRead> Lines<R> {
    pub fn new(mut reader: R) -> io::Result<Self> {
        let (encoding, mark) = match reader.fill_buf()? {
            [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
            [0xFF, 0xFE, ..] => (Encoding::Utf16Le, 2),
            [0xFE, 0xFF, ..] => (Encoding::Utf16Be, 2),
            [1..=255, 0, ..] => (Encoding::Utf16Le, 0),
            [0, 1..=255, ..] => (Encoding::Utf16Be, 0),
            _ => (Encoding::Utf8, 0),
        };
        reader.consume(mark);
        Ok(Self { bytes: reader.bytes(), ahead: None, encoding })
    }

    pub fn next(&mut self) -> io::Result<Option<Line>> {
        let (feed, back) = (self.encoding.encode("\n"), self.encoding.encode("\r"));
        let mut bytes = self.ahead.take().unwrap_or_default();
        let end = loop {
            let last = &bytes[bytes.len().saturating_sub(feed.len())..];
            if bytes.len() % feed.len() == 0 && (last == feed || last == back) {
                let is_feed = last == feed;
                bytes.truncate(bytes.len() - feed.len());
                break Some(if is_feed { "\n" } else { self.after_carriage_return(&feed)? });
            }
            if bytes.len() > LONGEST_LINE {
                return Err(io::Error::other("it has a line of over 1 MB, so it is no log"));
            }
            match self.bytes.next().transpose()? {
                Some(byte) => bytes.push(byte),
                None if bytes.is_empty() => return Ok(None),
                None => break None,
            }
        };
        // A line that is cut short may stop within a character.
        if self.encoding == Encoding::Utf8 && end.is_some() && std::str::from_utf8(&bytes).is_err()
        {
            self.encoding = Encoding::Windows1252;
        }
        Ok(Some(Line { text: self.encoding.decode(&bytes), bytes, end }))
    }

    fn after_carriage_return(&mut self, feed: &[u8]) -> io::Result<&'static str> {
        let next: Vec<u8> = self.bytes.by_ref().take(feed.len()).collect::<io::Result<_>>()?;
        if next == feed {
            return Ok("\r\n");
        }
        self.ahead = Some(next);
        Ok("\r")
    }
}
