//! The file that a log goes to. Nothing that is in it is ever changed.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Write},
    path::{Path, PathBuf},
};

use jiff::civil::DateTime;
use wattbus::driver::LogRecord;

use super::line::LogFormat;
use crate::{
    failure::{Failure, Outcome},
    target::MeterId,
};

#[derive(Debug)]
pub struct LogFile {
    path: PathBuf,
    format: LogFormat,
    /// A new file is made with its first record, so that a failed start leaves nothing behind.
    file: Option<File>,
    held: Option<Held>,
}

/// What an earlier download has left in the file.
#[derive(Debug)]
struct Held {
    first_line: String,
    last_number: u32,
    last_time: Option<DateTime>,
}

impl LogFile {
    pub fn open(path: &Path, format: LogFormat, resume: bool) -> Outcome<Self> {
        let mut this = Self { path: path.into(), format, file: None, held: None };
        match (path.exists(), resume) {
            (false, _) => {}
            (true, false) => {
                return Err(Failure::usage(format!(
                    "{} exists already; add to it with --resume, or choose another name",
                    path.display()
                )));
            }
            (true, true) if !path.is_file() => return Err(this.unfit("it is no ordinary file")),
            (true, true) => {
                let file = File::options().read(true).append(true).open(path);
                let file = file.map_err(|error| this.failed("open", error))?;
                this.held = this.survey(&file)?;
                this.file = Some(file);
            }
        }
        Ok(this)
    }

    fn survey(&self, file: &File) -> Outcome<Option<Held>> {
        let mut reader = BufReader::new(file);
        let mut next = || {
            let mut line = String::new();
            let length = reader.read_line(&mut line).map_err(|error| self.failed("read", error))?;
            Outcome::Ok((length > 0).then_some(line))
        };
        let Some(first_line) = next()? else {
            return Ok(None);
        };
        let mut last_line = first_line.clone();
        while let Some(line) = next()? {
            last_line = line;
        }
        if !last_line.ends_with('\n') {
            return Err(self.unfit("its last line is cut short; remove that line"));
        }
        let (last_number, last_time) = self.format.identify(&last_line).ok_or_else(|| {
            self.unfit("its last line is no log record in this format; check --format")
        })?;
        Ok(Some(Held { first_line, last_number, last_time }))
    }

    pub fn last_number(&self) -> Option<u32> {
        self.held.as_ref().map(|held| held.last_number)
    }

    /// Checks that `record`, the first of a resumed download, is of the log that the file holds.
    pub fn check_sequel(&self, id: &MeterId, log: u8, record: &LogRecord) -> Outcome {
        let Some(held) = &self.held else {
            return Ok(());
        };
        let start = self.format.header(record)? + &self.format.line(id, log, record)?;
        let first_line = start.split_inclusive('\n').next().unwrap_or_default();
        let fault = if self.format.shape(first_line) != self.format.shape(&held.first_line) {
            "it holds another log, or other quantities than this log has now"
        } else if record.number == held.last_number && record.time != held.last_time {
            "the meter has another record under its last number, so the log has been erased since"
        } else {
            return Ok(());
        };
        Err(Failure::failed(format!(
            "cannot add to {}: {fault}; download to a new file",
            self.path.display()
        )))
    }

    /// Writes whole lines, unbuffered, so that an interrupt loses none.
    pub fn append(&mut self, lines: &str) -> Outcome {
        if self.file.is_none() {
            let file =
                File::create_new(&self.path).map_err(|error| self.failed("create", error))?;
            self.file = Some(file);
        }
        let written = self.file.iter().try_for_each(|mut file| file.write_all(lines.as_bytes()));
        written.map_err(|error| self.failed("write to", error))
    }

    /// Waits until the disk has it all, and so learns of a failure that was put off.
    pub fn save(&self) -> Outcome {
        self.file.iter().try_for_each(File::sync_all).map_err(|error| self.failed("save", error))
    }

    fn failed(&self, action: &str, error: io::Error) -> Failure {
        Failure::failed(format!("cannot {action} {}: {error}", self.path.display()))
    }

    fn unfit(&self, why: &str) -> Failure {
        Failure::usage(format!("cannot add to {}: {why}", self.path.display()))
    }
}
