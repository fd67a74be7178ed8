//! The data of the event functions, 0B and 0C, and of the file functions, 14 and 15.

use std::fmt;

use super::{reader::Reader, span::Span};

/// The reference type that begins each span of file records.
pub(super) const FILE_REFERENCE: u8 = 6;

/// The reply to function 0B, "get comm event counter".
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct CommEventCounter {
    /// 0xFFFF while the device is busy with an earlier command, and otherwise 0.
    pub status: u16,
    /// How many requests it has carried out.
    pub event_count: u16,
}

/// The reply to function 0C, "get comm event log".
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct CommEventLog {
    /// 0xFFFF while the device is busy with an earlier command, and otherwise 0.
    pub status: u16,
    /// How many requests it has carried out.
    pub event_count: u16,
    /// How many messages it has seen on the line.
    pub message_count: u16,
    /// A byte for each of the last 64 events at most, the newest first.
    pub events: Vec<u8>,
}

/// Consecutive records of a file, for function 14. A record is one word.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct FileSpan {
    /// The file's number.
    pub file: u16,
    /// The first record, and how many.
    pub records: Span,
}

impl FileSpan {
    /// `count` records of `file`, from `record`.
    pub const fn new(file: u16, record: u16, count: u16) -> Self {
        Self { file, records: Span::new(record, count) }
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        reader.byte().filter(|reference| *reference == FILE_REFERENCE)?;
        Some(Self { file: reader.word()?, records: reader.span()? })
    }
}

impl fmt::Display for FileSpan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "records {} of file {}", self.records, self.file)
    }
}

/// What to write to consecutive records of a file, for function 15.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct FileRecords {
    /// The file's number.
    pub file: u16,
    /// The first record.
    pub record: u16,
    /// A word for each record.
    pub values: Vec<u16>,
}

impl FileRecords {
    /// `values` for `file`, from `record`.
    pub fn new(file: u16, record: u16, values: &[u16]) -> Self {
        Self { file, record, values: values.to_vec() }
    }

    /// The records that it fills.
    pub fn span(&self) -> FileSpan {
        FileSpan { file: self.file, records: Span::covering(self.record, &self.values) }
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let FileSpan { file, records } = FileSpan::read(reader)?;
        Some(Self { file, record: records.address, values: reader.words(records.count.into())? })
    }
}
