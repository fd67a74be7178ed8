//! Deciding which bytes to append to a log file for each record, and whether the record belongs in
//! that file.

use super::{
    line::{Entry, LogFormat},
    saved::{Line, Row, Saved, Sheet, key},
};

const NEW_FILE: &str = "download to a new file";

#[derive(Debug)]
pub struct LogAppender {
    saved: Saved,
    format: LogFormat,
    is_checked: bool,
}

#[derive(Debug)]
pub struct Addition {
    pub bytes: Vec<u8>,
    /// False if the file had the record whole.
    pub is_new: bool,
}

impl LogAppender {
    pub fn new(saved: Saved, format: LogFormat) -> Self {
        Self { saved, format, is_checked: false }
    }

    pub fn resumes_at(&self) -> Option<u32> {
        let unfinished = || self.saved.peek(&self.saved.unfinished.as_ref()?.text);
        self.saved.last.clone().or_else(unfinished).map(|row| row.number)
    }

    /// The error says why the record must not go into this file.
    pub fn addition(&mut self, entry: &Entry) -> Result<Addition, String> {
        let end = self.saved.line_end.unwrap_or("\n");
        let mut text = String::new();
        if self.format == LogFormat::Csv && self.saved.sheet.is_none() {
            text = format!("{}{end}", entry.header);
            self.saved.sheet = Sheet::from_header(&entry.header);
        }
        let line = self.line(entry);
        if !std::mem::replace(&mut self.is_checked, true) {
            self.check_columns(entry, &line)?;
            if let Some(last) = self.saved.last.as_ref().filter(|row| row.number == entry.number) {
                return self
                    .compare(last, &line)
                    .map(|()| Addition { bytes: vec![], is_new: false });
            }
        }
        let bytes = self.saved.encoding.encode(&(text + &line + end));
        match self.saved.unfinished.take() {
            None => Ok(Addition { bytes, is_new: true }),
            Some(unfinished) => self.finish(&unfinished, bytes, entry),
        }
    }

    fn line(&self, entry: &Entry) -> String {
        self.saved.sheet.as_ref().map_or_else(|| entry.line.clone(), |own| own.write(&entry.cells))
    }

    /// Completes the file's last line, which has no line end. `bytes` is what would be appended if
    /// that line were not there.
    fn finish(&mut self, last: &Line, bytes: Vec<u8>, entry: &Entry) -> Result<Addition, String> {
        let end = self.saved.encoding.encode(self.saved.line_end.unwrap_or("\n"));
        if let Some(rest) = bytes.strip_prefix(&last.bytes[..]) {
            return Ok(Addition { is_new: rest != end, bytes: rest.into() });
        }
        let is_blank = self.saved.sheet.as_ref().is_some_and(|sheet| sheet.is_blank(&last.text));
        if is_blank || last.text.trim().is_empty() {
            return Ok(Addition { bytes: [end, bytes].concat(), is_new: true });
        }
        match self.saved.row(&last.text) {
            Ok(row) if row.number == entry.number => {
                self.compare(&row, &self.line(entry))?;
                Ok(Addition { bytes: end, is_new: false })
            }
            Ok(row) if row.number < entry.number => Err(format!(
                "its last line may be cut short, and the meter has erased record {} that would \
                 show it; end that line if it is whole, or else remove it",
                row.number
            )),
            _ => {
                Err("its last line is cut short, or is no record of this log; remove that line"
                    .into())
            }
        }
    }

    fn check_columns(&self, entry: &Entry, line: &str) -> Result<(), String> {
        let names = |row: &Row| row.values.iter().map(|(name, _)| name.clone()).collect();
        let (held, fresh): (Vec<String>, Vec<String>) = match (&self.saved.sheet, &self.saved.last)
        {
            (Some(sheet), _) => (
                sheet.titles.iter().filter(|title| !title.is_empty()).cloned().collect(),
                entry.cells.iter().map(|(title, _)| title.clone()).collect(),
            ),
            (None, Some(last)) => {
                (names(last), self.saved.peek(line).as_ref().map(names).unwrap_or_default())
            }
            (None, None) => return Ok(()),
        };
        let only_in = |these: &[String], those: &[String]| {
            these.iter().find(|name| !those.iter().any(|other| key(other) == key(name))).cloned()
        };
        let detail = match (only_in(&held, &fresh), only_in(&fresh, &held)) {
            (Some(name), _) => format!("the log has no `{name}`"),
            (_, Some(name)) => format!("the file has no `{name}`"),
            _ => return Ok(()),
        };
        Err(format!(
            "it holds another log, or other quantities than this log has now ({detail}); {NEW_FILE}"
        ))
    }

    /// Checks that the file's record is the one that the meter has under its number.
    fn compare(&self, held: &Row, line: &str) -> Result<(), String> {
        let Some(fresh) = self.saved.peek(line).filter(|fresh| fresh.time == held.time) else {
            return Err(format!(
                "the meter has another record under its last number, so the log has been erased \
                 since, or this is another meter; {NEW_FILE}"
            ));
        };
        held.difference(&fresh).map_or(Ok(()), |[name, held_value, fresh_value]| {
            Err(format!(
                "record {} has `{held_value}` for `{name}` in the file, and `{fresh_value}` in the \
                 meter; this is another meter, its ratios or modes have changed, or the file has \
                 been edited; {NEW_FILE}",
                held.number
            ))
        })
    }
}
