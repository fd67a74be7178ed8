//! `--record FILE`.

use std::{
    path::{Path, PathBuf},
    sync::{LazyLock, Mutex, PoisonError},
};

use wattbus::{AnyModel, Endpoint, driver::RegisterMap, record::Recorder};

use crate::{failure::Outcome, models::REGISTRY};

/// Every recording of this run, to be checked when it ends.
static STARTED: Mutex<Vec<Recorder>> = Mutex::new(Vec::new());

static MAPS_WITH_PASSWORDS: LazyLock<Vec<&RegisterMap>> = LazyLock::new(|| {
    let maps = REGISTRY.models().iter().map(AnyModel::map);
    maps.filter(|map| map.registers().any(|register| register.is_secret())).collect()
});

#[derive(Debug, clap::Args)]
pub struct RecordChoice {
    /// Save each request and reply to this new file, for replay://FILE to answer from
    #[arg(id = "record", long = "record", value_name = "FILE", global = true, display_order = 90)]
    pub path: Option<PathBuf>,
}

/// The recording of one link. It does nothing if none was asked for.
#[derive(Debug, Clone)]
pub struct Recording(Option<Recorder>);

impl Recording {
    /// Returns the endpoint to open in place of `endpoint`, and the recording.
    pub fn start(path: Option<&Path>, endpoint: &Endpoint) -> Outcome<(Endpoint, Self)> {
        let Some(path) = path else {
            return Ok((endpoint.clone(), Self(None)));
        };
        let recorder = Recorder::create(path, endpoint)?;
        STARTED.lock().unwrap_or_else(PoisonError::into_inner).push(recorder.clone());
        Ok((recorder.attach(endpoint.clone()), Self(Some(recorder))))
    }

    /// Leaves out the passwords of a unit: those of its model, or of every model while that is
    /// unknown.
    pub fn hide_passwords(&self, unit: u8, model: Option<&AnyModel>) {
        match (&self.0, model) {
            (None, _) => {}
            (Some(recorder), Some(model)) => recorder.hide_passwords(unit, [model.map()]),
            (Some(recorder), None) => {
                recorder.hide_passwords(unit, MAPS_WITH_PASSWORDS.iter().copied());
            }
        }
    }
}

/// Fails if a recording lacks an exchange.
pub fn check_all() -> Outcome {
    let started = STARTED.lock().unwrap_or_else(PoisonError::into_inner);
    Ok(started.iter().try_for_each(Recorder::check)?)
}
