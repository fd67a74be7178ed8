//! The URL argument of a command, and opening its bus.

use std::sync::OnceLock;

use wattbus::{AnyModel, Bus, Endpoint};

use crate::{
    failure::Outcome,
    record::{RecordChoice, Recording},
};

pub const URL_HELP: &str = "tcp://HOST[:502], rtu:///dev/ttyUSB0, rtu://COM3, rtu+tcp://HOST:PORT, \
                            or ascii, ascii+tcp, udp, rtu+udp, tls or replay in the same way; then \
                            options as in ?baud=9600&parity=even";

/// `URL [--record FILE]`, for every command that opens a bus.
#[derive(Debug, clap::Args)]
pub struct LinkArgs {
    #[arg(value_name = "URL", help = URL_HELP)]
    endpoint: Endpoint,

    #[command(flatten)]
    record: RecordChoice,

    #[arg(skip)]
    recording: OnceLock<Recording>,
}

impl LinkArgs {
    pub async fn open(&self) -> Outcome<Bus> {
        Ok(Bus::open(self.endpoint()?).await?)
    }

    /// For a command that carries on while the link is down. The first request connects.
    pub fn open_lazily(&self) -> Outcome<Bus> {
        Ok(Bus::open_lazily(self.endpoint()?)?)
    }

    /// See [`Recording::hide_passwords`].
    pub fn hide_passwords(&self, unit: u8, model: Option<&AnyModel>) {
        self.recording.get().inspect(|recording| recording.hide_passwords(unit, model));
    }

    pub fn is_recorded(&self) -> bool {
        self.record.path.is_some()
    }

    pub fn is_replay(&self) -> bool {
        self.endpoint.replay_file().is_some()
    }

    fn endpoint(&self) -> Outcome<Endpoint> {
        let (endpoint, recording) = Recording::start(self.record.path.as_deref(), &self.endpoint)?;
        let _ = self.recording.set(recording);
        Ok(endpoint)
    }
}
