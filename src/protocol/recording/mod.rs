//! The text of a recording: a header, then a line for each exchange, and notes between them.
//!
//! ```text
//! wattbus recording 1 rtu #: notes
//! 2026-01-31T08:00:00.125Z 17 > 03 1000 0002 < 03 04 XXXX 0011 =1D0F
//! #: 17 refresh
//! 2026-01-31T08:00:01.127Z 18 > 03 4000 0006 ! timeout =5A83 #: no reply to ...
//! ```

mod notes;
pub(crate) mod registers;

use std::fmt::Write;

use crc::{CRC_16_MODBUS, Crc};
use jiff::Timestamp;

use super::Framing;
use crate::error::ErrorKind;
use notes::MARK;
pub(crate) use notes::{ErrorText, Event};

const TITLE: &str = "wattbus recording";
const VERSION: u32 = 1;
const CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

const FRAMINGS: [(&str, Framing); 3] =
    [("tcp", Framing::Tcp), ("rtu", Framing::Rtu), ("ascii", Framing::Ascii)];

const FAILURES: [(&str, ErrorKind); 7] = [
    ("timeout", ErrorKind::Timeout),
    ("corrupt", ErrorKind::Corrupt),
    ("wrong-reply", ErrorKind::WrongReply),
    ("no-connection", ErrorKind::Connect),
    ("disconnected", ErrorKind::Disconnected),
    ("interrupted", ErrorKind::Interrupted),
    ("unsupported", ErrorKind::Unsupported),
];

/// A function code and its data, with `None` for each byte of a password.
pub(crate) type Pdu = Vec<Option<u8>>;

/// One try of one request.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Entry {
    pub time: Timestamp,
    pub unit: u8,
    pub request: Pdu,
    pub reply: Result<Pdu, ErrorKind>,
    pub error_text: Option<ErrorText>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Item {
    Exchange(Entry),
    /// A unit id, and what its client saw or decided.
    Note(u8, Event),
}

#[derive(Debug)]
pub(crate) struct Recording {
    pub framing: Framing,
    /// Whether the header says that notes were written. A missing note then means "no".
    pub has_notes: bool,
    pub items: Vec<Item>,
}

pub(crate) fn header(framing: Framing) -> String {
    format!("{TITLE} {VERSION} {} #{MARK} notes\n", name_in(&FRAMINGS, framing).unwrap_or("tcp"))
}

impl Entry {
    /// `None` for a failure that is not caused by the device or the link, such as a closed bus.
    pub fn line(&self) -> Option<String> {
        let text = self.text()?;
        let note = self.error_text.as_ref().map(|text| format!(" #{MARK} {}", text.0));
        let checksum = CHECKSUM.checksum(text.as_bytes());
        Some(format!("{text} ={checksum:04X}{}\n", note.unwrap_or_default()))
    }

    fn text(&self) -> Option<String> {
        let outcome = match &self.reply {
            Ok(reply) => format!("<{}", hex(reply)),
            Err(kind) => format!("! {}", name_in(&FAILURES, *kind)?),
        };
        Some(format!("{:.3} {} >{} {outcome}", self.time, self.unit, hex(&self.request)))
    }

    /// The checksum covers the entry as [`text`](Self::text) writes it, so spacing and case may
    /// change.
    fn parse(line: &str) -> Result<Self, String> {
        let (text, checksum) = line.split_once('=').map_or((line, None), |(a, b)| (a, Some(b)));
        let (head, rest) = text.split_once('>').ok_or("it has no `>` before a request")?;
        let [time, unit] = head.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err("it does not start with a time and a unit id".into());
        };
        let (request, reply) = match (rest.split_once('<'), rest.split_once('!')) {
            (Some((request, reply)), None) => (request, Ok(bytes(reply)?)),
            (None, Some((request, failure))) => (request, Err(named(&FAILURES, failure.trim())?)),
            _ => return Err("its request is followed by neither `<` nor `!`".into()),
        };
        let entry = Self {
            time: time.parse().map_err(|_| format!("`{}` is no time", time.escape_debug()))?,
            unit: unit.parse().map_err(|_| format!("`{}` is no unit id", unit.escape_debug()))?,
            request: Some(bytes(request)?)
                .filter(|pdu| !pdu.is_empty())
                .ok_or("it has no request")?,
            reply,
            error_text: None,
        };
        let expected =
            entry.text().map(|text| format!("{:04X}", CHECKSUM.checksum(text.as_bytes())));
        match checksum {
            Some(given) if Some(given.trim().to_uppercase()) != expected => Err(
                "its checksum is wrong; if you have changed the line on purpose, delete the `=` \
                 and what follows it"
                    .into(),
            ),
            _ => Ok(entry),
        }
    }
}

impl Recording {
    /// The error has the number of the line, from 1, and what is wrong with it.
    pub fn parse(text: &str) -> Result<Self, (usize, String)> {
        let separator = if text.contains('\n') { '\n' } else { '\r' };
        let mut lines = text.split_inclusive(separator).zip(1..).map(|(line, number)| {
            let is_ended = line.ends_with(['\n', '\r']);
            let (line, comment) = line.split_once('#').unwrap_or((line, ""));
            // A note has no checksum, so it counts only if its line is complete.
            let note = comment.strip_prefix(MARK).filter(|_| is_ended).map(str::trim);
            (line.trim(), note, is_ended, number)
        });
        let header = lines.find(|(line, ..)| !line.is_empty());
        let (header, note, _, number) = header.unwrap_or(("", None, true, 1));
        let framing = parse_header(header).map_err(|why| (number, why))?;
        let has_notes = note.is_some_and(|note| note.eq_ignore_ascii_case("notes"));
        let mut items = Vec::new();
        for (line, note, is_ended, number) in lines {
            if line.is_empty() {
                items.extend(
                    note.and_then(Event::parse).map(|(unit, event)| Item::Note(unit, event)),
                );
                continue;
            }
            match Entry::parse(line) {
                // A last line with no line end may be cut short, unless it has its checksum.
                Ok(entry) if is_ended || line.contains('=') => {
                    let error_text = note.filter(|note| !note.is_empty()).map(ErrorText::new);
                    items.push(Item::Exchange(Entry { error_text, ..entry }));
                }
                Err(why) if is_ended => return Err((number, why)),
                _ => {}
            }
        }
        Ok(Self { framing, has_notes, items })
    }
}

fn parse_header(line: &str) -> Result<Framing, String> {
    let line = line.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ");
    let rest = line.strip_prefix(TITLE).map(|rest| rest.split_whitespace().collect::<Vec<_>>());
    match rest.as_deref() {
        Some([version, framing]) if version.parse() == Ok(VERSION) => named(&FRAMINGS, framing),
        Some([version, ..]) if version.parse().is_ok_and(|version: u32| version > VERSION) => {
            Err(format!("it is of version {version}, and this wattbus reads version {VERSION}"))
        }
        _ => Err(format!("it does not start with `{TITLE} {VERSION}` and a framing")),
    }
}

fn name_in<T: PartialEq>(names: &[(&'static str, T)], value: T) -> Option<&'static str> {
    names.iter().find(|(_, known)| *known == value).map(|(name, _)| *name)
}

fn named<T: Copy>(names: &[(&str, T)], name: &str) -> Result<T, String> {
    let found = names.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, value)| *value).ok_or_else(|| {
        let known: Vec<_> = names.iter().map(|(name, _)| *name).collect();
        format!("`{}` is none of {}", name.escape_debug(), known.join(", "))
    })
}

/// Writes the function code, and then groups of two bytes. They are counted from the end, where the
/// registers are.
fn hex(pdu: &[Option<u8>]) -> String {
    let mut text = String::new();
    for (index, byte) in pdu.iter().enumerate() {
        let space = if index < 2 || (pdu.len() - index) % 2 == 0 { " " } else { "" };
        let _ = match byte {
            Some(byte) => write!(text, "{space}{byte:02X}"),
            None => write!(text, "{space}XX"),
        };
    }
    text
}

fn bytes(text: &str) -> Result<Pdu, String> {
    let byte = |pair: &[u8]| match *pair {
        [b'X' | b'x', b'X' | b'x'] => Some(None),
        [high, low] => {
            let digit = |digit: u8| char::from(digit).to_digit(16);
            Some(Some((digit(high)? << 4 | digit(low)?) as u8))
        }
        _ => None,
    };
    let mut pdu = Vec::new();
    for word in text.split_whitespace() {
        let read: Option<Pdu> = word.as_bytes().chunks(2).map(byte).collect();
        pdu.extend(read.ok_or_else(|| format!("`{}` is no bytes in hex", word.escape_debug()))?);
    }
    Ok(pdu)
}
