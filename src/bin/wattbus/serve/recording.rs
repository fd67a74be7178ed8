//! `--record` for a site.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::site::Site;
use crate::{failure::Outcome, record::Recording};

const UNSAFE_IN_A_FILE_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// A file holds one bus. If there are several, each file gets its bus's name before the extension.
pub fn start(site: &mut Site, path: &Path) -> Outcome {
    let has_several = site.buses.len() > 1;
    for (index, bus) in site.buses.iter_mut().enumerate() {
        let path = if has_several { with_name(path, &bus.name) } else { path.into() };
        let recording;
        (bus.endpoint, recording) = Recording::start(Some(&path), &bus.endpoint)?;
        // Other masters may read any unit through the gateway.
        if bus.gateway.is_some() {
            (0..=u8::MAX).for_each(|unit| recording.hide_passwords(unit, None));
        }
        for meter in site.meters.iter().filter(|meter| meter.bus == index) {
            recording.hide_passwords(meter.unit, meter.model.as_ref());
        }
    }
    Ok(())
}

fn with_name(path: &Path, name: &str) -> PathBuf {
    let name = utf8_percent_encode(name, UNSAFE_IN_A_FILE_NAME);
    path.with_extension(match path.extension() {
        Some(extension) => format!("{name}.{}", extension.to_string_lossy()),
        None => name.to_string(),
    })
}
