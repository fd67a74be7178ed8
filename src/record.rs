//! Saving the exchanges of a bus, so that `replay://FILE` can answer in place of the meters.
//!
//! A recording of a meter that reads wrong is a test in a few lines:
//!
//! ```
//! use wattbus::{Bus, Endpoint, record::Recorder};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let model = wattbus::Model::ALL[0];
//! # let endpoint = wattbus::sim::Simulator::with(17, model).endpoint(wattbus::protocol::Framing::Rtu);
//! # let path = std::env::temp_dir().join(format!("wattbus-{}.recording", std::process::id()));
//! let recorder = Recorder::create(&path, &endpoint)?;
//! recorder.hide_passwords(17, [model.map()]);
//! let bus = Bus::open(recorder.attach(endpoint)).await?;
//! let live = model.connect(bus.unit(17)).await?.snapshot().await?;
//! recorder.check()?;
//!
//! let bus = Bus::open(Endpoint::replay(&path)).await?;
//! let replayed = model.connect(bus.unit(17)).await?.snapshot().await?;
//! assert_eq!(replayed.voltage, live.voltage);
//! # std::fs::remove_file(path).unwrap();
//! # Ok(()) }
//! ```

use std::{
    collections::HashMap,
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use jiff::Timestamp;

use crate::{
    Endpoint, Error, ErrorKind, Result,
    driver::RegisterMap,
    protocol::{
        Exchange, Request, Span,
        recording::{self, Entry, Pdu},
    },
};

/// A file that each exchange is written to as it ends. Clones share it.
#[derive(Debug, Clone)]
pub struct Recorder(Arc<Mutex<State>>);

#[derive(Debug)]
struct State {
    path: PathBuf,
    /// The failure that ended the recording, if one has.
    file: Result<File>,
    /// It goes out with the first exchange, so that a failed start leaves the file free.
    header: String,
    passwords: HashMap<u8, Vec<Span>>,
}

impl Recorder {
    /// Starts a recording of `endpoint`. A file that holds anything is never overwritten.
    pub fn create(path: impl AsRef<Path>, endpoint: &Endpoint) -> Result<Self> {
        let path = path.as_ref();
        if endpoint.replay_file().is_some() {
            return Err(Error::invalid_input("a replay cannot be recorded; copy its file"));
        }
        let failed = |cause| unwritable(path, cause);
        let file = File::options().create(true).append(true).open(path).map_err(failed)?;
        if file.metadata().map_err(failed)?.len() > 0 {
            let message = format!("{} exists already", path.display());
            return Err(Error::invalid_input(message).with_hint("record to a new file"));
        }
        let header = recording::header(endpoint.framing());
        let state = State { path: path.into(), file: Ok(file), header, passwords: HashMap::new() };
        Ok(Self(Arc::new(Mutex::new(state))))
    }

    /// The endpoint, with its exchanges going to this recording.
    pub fn attach(&self, endpoint: Endpoint) -> Endpoint {
        let recorder = self.clone();
        endpoint.observe(move |exchange| recorder.state().write(exchange))
    }

    /// Leaves out the registers of `unit` that any of `maps` marks as a password, in place of those
    /// that were left out so far. They replay as FFFFH. Without this, a recording holds whatever
    /// was on the wire.
    pub fn hide_passwords<'a>(&self, unit: u8, maps: impl IntoIterator<Item = &'a RegisterMap>) {
        let registers = maps.into_iter().flat_map(RegisterMap::registers);
        let secret = registers.filter(|register| register.is_secret());
        self.state().passwords.insert(unit, secret.map(|register| register.span()).collect());
    }

    /// Fails if an exchange could not be written. The recording then ends before that one.
    pub fn check(&self) -> Result<()> {
        self.state().file.as_ref().map(drop).map_err(Error::clone)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Unbuffered, so that a kill loses one exchange at most.
    fn write(&mut self, exchange: &Exchange<'_>) {
        let passwords = self.passwords.get(&exchange.unit).map_or(&[][..], Vec::as_slice);
        let (written, read) = registers_at_the_end(exchange.request);
        let read = if exchange.outcome.is_ok() { read } else { Vec::new() };
        let entry = Entry {
            time: Timestamp::now(),
            unit: exchange.unit,
            request: hide(exchange.request.encode().unwrap_or_default(), &written, passwords),
            reply: exchange.reply().map(|reply| hide(reply, &read, passwords)),
        };
        let (Ok(file), Some(line)) = (&mut self.file, entry.line()) else {
            return;
        };
        let text = std::mem::take(&mut self.header) + &line;
        if let Err(cause) = file.write_all(text.as_bytes()) {
            let error = unwritable(&self.path, cause);
            tracing::warn!("{error}");
            self.file = Err(error);
        }
    }
}

fn unwritable(path: &Path, cause: io::Error) -> Error {
    Error::new(ErrorKind::NotRecorded, format!("cannot record to {}", path.display()))
        .with_cause(cause)
}

/// The registers whose words end a request, and those whose words end its reply.
fn registers_at_the_end(request: &Request) -> (Vec<Span>, Vec<Span>) {
    use Request::*;
    match request {
        ReadHoldingRegisters(span) | ReadHoldingRegistersLong(span) | ReadInputRegisters(span) => {
            (vec![], vec![*span])
        }
        ReadBlocks(spans) => (vec![], spans.clone()),
        WriteRegister(address, _) => (vec![Span::new(*address, 1)], vec![Span::new(*address, 1)]),
        WriteRegisters(address, values) => (vec![Span::covering(*address, values)], vec![]),
        ReadWriteRegisters { read, address, values } => {
            (vec![Span::covering(*address, values)], vec![*read])
        }
        _ => (vec![], vec![]),
    }
}

fn hide(bytes: Vec<u8>, at_the_end: &[Span], passwords: &[Span]) -> Pdu {
    let mut pdu: Pdu = bytes.into_iter().map(Some).collect();
    let addresses: Vec<u16> = at_the_end.iter().flat_map(|span| span.addresses()).collect();
    for (word, address) in pdu.rchunks_exact_mut(2).zip(addresses.into_iter().rev()) {
        if passwords.iter().any(|password| password.contains(Span::new(address, 1))) {
            word.fill(None);
        }
    }
    pdu
}
