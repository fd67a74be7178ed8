//! Recording the requests and replies of a bus, so that `replay://FILE` can answer in place of the
//! meters.
//!
//! A recording of a meter that reads wrong becomes a test in a few lines:
//!
//! ```
//! use wattbus::{Bus, Endpoint, record::Recorder};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
//! # let model = wattbus::Model::AcuvimII;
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
    fmt,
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
        Exchange, Span,
        recording::{self, Entry, ErrorText, Event, Pdu, registers},
    },
    transport::{ConnectionCounts, HostTime, Journal},
};

/// Writes each exchange of a bus to a file when the exchange ends. Clones share the file.
/// [The module](self) has an example of all its methods.
#[derive(Debug, Clone)]
#[doc(alias("capture", "trace", "sniffer"))]
pub struct Recorder(Arc<Mutex<State>>);

#[derive(Debug)]
struct State {
    path: PathBuf,
    /// The file, or the error that ended the recording.
    file: Result<File>,
    /// It is written with the first line, so that a failure to connect leaves the file empty.
    header: String,
    units: HashMap<u8, Unit>,
}

#[derive(Default)]
struct Unit {
    passwords: Vec<Span>,
    /// The password words that have been written, by address.
    written: HashMap<u16, Pdu>,
    /// The connection counts that the unit's clients saw last.
    counts: ConnectionCounts,
    /// How often the clients have read the counts since the last exchange.
    checks: u32,
    /// How often each timed decision has come out as no, since its last yes or the last exchange.
    declined: HashMap<&'static str, u32>,
}

impl Recorder {
    /// Starts a recording of `endpoint`. Pass the endpoint through [`attach`](Self::attach) next.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidInput`] if the file exists and is not empty, or the endpoint is a
    /// replay. [`ErrorKind::NotRecorded`] if the file cannot be created.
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
        let state = State { path: path.into(), file: Ok(file), header, units: HashMap::new() };
        Ok(Self(Arc::new(Mutex::new(state))))
    }

    /// Returns the endpoint to open. Its exchanges go to this recording.
    pub fn attach(&self, mut endpoint: Endpoint) -> Endpoint {
        let recorder = self.clone();
        endpoint.journals.push(Arc::new(self.clone()));
        endpoint.observe(move |exchange| recorder.state().write_exchange(exchange))
    }

    /// Leaves out the registers of `unit` that any of `maps` marks as a password. It replaces the
    /// maps of an earlier call for that unit.
    ///
    /// Without this call, a recording holds all that was on the wire. In a replay, a hidden
    /// password reads as FFFFH until the replay writes a new one.
    pub fn hide_passwords<'a>(&self, unit: u8, maps: impl IntoIterator<Item = &'a RegisterMap>) {
        let registers = maps.into_iter().flat_map(RegisterMap::registers);
        let secret = registers.filter(|register| register.is_secret());
        let passwords = secret.map(|register| register.span()).collect();
        self.state().units.entry(unit).or_default().passwords = passwords;
    }

    /// Checks that every exchange so far has been written.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::NotRecorded`] if one could not be. The recording ends before that exchange.
    pub fn check(&self) -> Result<()> {
        self.state().file.as_ref().map(drop).map_err(Error::clone)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Journal for Recorder {
    fn connection_counts(&self, id: u8, live: ConnectionCounts) -> ConnectionCounts {
        let mut state = self.state();
        let unit = state.units.entry(id).or_default();
        unit.checks = unit.checks.saturating_add(1);
        let seen = std::mem::replace(&mut unit.counts, live);
        if seen != live {
            let event = Event::Reconnect { check: unit.checks, is_lost: seen.lost != live.lost };
            state.write(&event.line(id));
        }
        live
    }

    fn decision(&self, unit: u8, name: &'static str, live: bool) -> bool {
        let mut state = self.state();
        let declined = state.units.entry(unit).or_default().declined.entry(name).or_default();
        if live {
            let event = Event::Decision { name: name.into(), declined: std::mem::take(declined) };
            state.write(&event.line(unit));
        } else {
            *declined = declined.saturating_add(1);
        }
        live
    }

    fn host_time(&self, unit: u8, live: HostTime) -> HostTime {
        self.state().write(&Event::HostTime(live.0, live.1).line(unit));
        live
    }
}

impl State {
    fn write_exchange(&mut self, exchange: &Exchange<'_>) {
        let has_passwords = self.units.values().any(|unit| !unit.passwords.is_empty());
        let unit = self.units.entry(exchange.unit).or_default();
        unit.checks = 0;
        unit.declined.clear();
        let pdu = |bytes: Vec<u8>| -> Pdu { bytes.into_iter().map(Some).collect() };

        let mut request = pdu(exchange.request.encode().unwrap_or_default());
        let written = unit.hide(&mut request, registers::written_last_first(exchange.request));
        unit.written.extend(written);

        let (mut reply, mut read) = (exchange.reply().map(pdu), Vec::new());
        if let (Ok(reply), Ok(_)) = (&mut reply, exchange.outcome) {
            read = unit.hide(reply, registers::replied_last_first(exchange.request));
        }
        let differs = |(address, word): &(u16, Pdu)| {
            unit.written.get(address).is_some_and(|written| written != word)
        };
        if read.iter().any(differs) {
            unit.written.clear();
            self.write(&Event::OtherPassword.line(exchange.unit));
        }

        let failure = exchange.outcome.err().filter(|_| reply.is_err()).map(ErrorText::of);
        // The bytes in an error can be a damaged or late reply of any unit, with its password.
        let error_text =
            failure.map(|text| if has_passwords { text.without_bytes() } else { text });
        let entry =
            Entry { time: Timestamp::now(), unit: exchange.unit, request, reply, error_text };
        if let Some(line) = entry.line() {
            self.write(&line);
        }
    }

    /// The file is not buffered, so that killing the process loses one line at most.
    fn write(&mut self, line: &str) {
        let Ok(file) = &mut self.file else { return };
        let text = std::mem::take(&mut self.header) + line;
        if let Err(cause) = file.write_all(text.as_bytes()) {
            let error = unwritable(&self.path, cause);
            tracing::warn!("{error}");
            self.file = Err(error);
        }
    }
}

// Written by hand, so that it does not show the passwords.
impl fmt::Debug for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unit").finish_non_exhaustive()
    }
}

impl Unit {
    /// Removes the password words from the end of `pdu`, and returns each with its address.
    fn hide(&self, pdu: &mut Pdu, last_first: impl Iterator<Item = u16>) -> Vec<(u16, Pdu)> {
        let mut hidden = Vec::new();
        for (word, address) in pdu.rchunks_exact_mut(2).zip(last_first) {
            if self.passwords.iter().any(|password| password.contains(Span::new(address, 1))) {
                hidden.push((address, word.to_vec()));
                word.fill(None);
            }
        }
        hidden
    }
}

fn unwritable(path: &Path, cause: io::Error) -> Error {
    Error::new(ErrorKind::NotRecorded, format!("cannot record to {}", path.display()))
        .with_cause(cause)
}
