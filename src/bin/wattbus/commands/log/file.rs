//! The file that a log is saved in. It is only appended to, and by one download at a time.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use fs4::fs_std::FileExt;

use super::{
    appender::LogAppender,
    line::{Entry, LogFormat},
    saved::{Fault, Saved},
};
use crate::failure::{Failure, Outcome};

#[derive(Debug)]
pub struct LogFile {
    path: PathBuf,
    /// A new file is made with its first record, so that a failed start leaves nothing behind.
    file: Option<File>,
    appender: LogAppender,
}

impl LogFile {
    pub fn open(path: &Path, format: LogFormat, resume: bool) -> Outcome<Self> {
        let appender = LogAppender::new(Saved::default(), format);
        let mut this = Self { path: path.into(), file: None, appender };
        match (path.exists(), resume) {
            (false, _) => {}
            (true, false) => {
                return Err(Failure::usage(format!(
                    "{} exists already; add to it with --resume, or choose another name",
                    path.display()
                )));
            }
            (true, true) if !path.is_file() => {
                return Err(Failure::usage(this.cannot_add("it is no ordinary file")));
            }
            (true, true) => {
                let file = this.locked(File::options().read(true).write(true).open(path))?;
                let saved = Saved::read(io::BufReader::new(&file), format == LogFormat::Csv);
                let saved = saved.map_err(|fault| match fault {
                    Fault::Unreadable(error) => this.failed("read", error),
                    Fault::Unfit(why) => Failure::usage(this.cannot_add(&why)),
                })?;
                (this.file, this.appender) = (Some(file), LogAppender::new(saved, format));
            }
        }
        Ok(this)
    }

    fn locked(&self, opened: io::Result<File>) -> Outcome<File> {
        let is_busy = || Failure::failed(self.cannot_add("another download is writing to it"));
        let file = opened.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => is_busy(),
            _ => self.failed("open", error),
        })?;
        match file.try_lock_exclusive() {
            Ok(true) => Ok(file),
            Ok(false) => Err(is_busy()),
            Err(error) => Err(self.failed("lock", error)),
        }
    }

    /// The record to start from. The file has it already, so comparing the two shows whether this
    /// is the same log.
    pub fn resumes_at(&self) -> Option<u32> {
        self.appender.resumes_at()
    }

    /// Adds a record unless the file has it, and returns whether it did.
    pub fn add(&mut self, entry: &Entry) -> Outcome<bool> {
        let addition = self.appender.addition(entry);
        let addition = addition.map_err(|why| Failure::failed(self.cannot_add(&why)))?;
        if self.file.is_none() {
            self.file = Some(self.locked(File::create_new(&self.path))?);
        }
        let written = self.file.iter().try_for_each(|file| append(file, &addition.bytes));
        written.map_err(|error| self.failed("write to", error))?;
        Ok(addition.is_new)
    }

    /// Flushes the file to the disk, which also reveals a delayed write error.
    pub fn save(&self) -> Outcome {
        self.file.iter().try_for_each(File::sync_all).map_err(|error| self.failed("save", error))
    }

    fn failed(&self, action: &str, error: io::Error) -> Failure {
        Failure::failed(format!("cannot {action} {}: {error}", self.path.display()))
    }

    fn cannot_add(&self, why: &str) -> String {
        format!("cannot add to {}: {why}", self.path.display())
    }
}

/// Writes without a buffer, so that an interrupt loses nothing. If the write fails, the partial
/// line is removed.
fn append(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    let length = io::Seek::seek(&mut file, io::SeekFrom::End(0))?;
    file.write_all(bytes).inspect_err(|_| drop(file.set_len(length)))
}
