//! Reading a site file from the disk, with the files and variables that it names.

use std::{
    env, fs,
    io::Read,
    path::{self, Path},
};

use wattbus::{
    AnyModel,
    definition::{MAX_BYTES, text_of_file},
};

use super::site::{Billing, Mistake, Site, Storage, Surroundings};
use crate::{
    failure::{Failure, Outcome},
    models::model_named,
};

/// Room for the most meters that a site may have, each with a bus of its own.
const LARGEST_FILE: usize = 4 * MAX_BYTES;

/// It also changes to the file's folder, so that every relative path starts there, even one that
/// is part of a URL.
pub fn site(path: &Path) -> Outcome<Site> {
    let text = read(path).map_err(|error| unreadable(path, error))?;
    let folder = folder(path)?;
    env::set_current_dir(&folder).map_err(|error| unreadable(&folder, error))?;
    let mut site = Site::parse(&text, &Machine).map_err(|it| located(path, &text, it))?;
    site.history.path = folder.join(&site.history.path);
    Ok(site)
}

pub fn storage(path: &Path) -> Outcome<Storage> {
    let text = read(path).map_err(|error| unreadable(path, error))?;
    let storage = Storage::parse(&text).map_err(|it| located(path, &text, it))?;
    Ok(Storage { path: folder(path)?.join(&storage.path), ..storage })
}

/// Like [`storage`], it needs none of the site's secrets.
pub fn billing(path: &Path) -> Outcome<(Storage, Billing)> {
    let (storage, text) = (storage(path)?, read(path).map_err(|error| unreadable(path, error))?);
    let billing = Billing::parse(&text, &storage.zone).map_err(|it| located(path, &text, it))?;
    Ok((storage, billing))
}

fn folder(file: &Path) -> Outcome<path::PathBuf> {
    let mut folder = path::absolute(file).map_err(|error| unreadable(file, error))?;
    folder.pop();
    Ok(folder)
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> Failure {
    Failure::usage(format!("{}: {error}", path.display()))
}

fn located(path: &Path, text: &str, mistake: Mistake) -> Failure {
    Failure::usage(format!("{}, line {}: {}", path.display(), mistake.line(text), mistake.message))
}

/// An error does not name the file, since a secret may have been written in place of its path.
fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read the file: {error}"))?;
    match bytes.len() {
        ..=MAX_BYTES => text_of_file(&bytes).map_err(|error| error.to_string()),
        length if length > LARGEST_FILE => Err("it is larger than the limit of 4 MB".into()),
        _ => String::from_utf8(bytes)
            .map(|text| text.trim_start_matches('\u{FEFF}').into())
            .map_err(|_| "a file that is larger than 1 MB must be saved as UTF-8".into()),
    }
}

/// The real files, variables and models.
struct Machine;

impl Surroundings for Machine {
    fn model(&self, name: &str) -> Result<AnyModel, String> {
        model_named(name)
    }

    fn variable(&self, name: &str) -> Option<String> {
        env::var(name).ok()
    }

    fn file(&self, path: &str) -> Result<String, String> {
        read(Path::new(path))
    }
}
