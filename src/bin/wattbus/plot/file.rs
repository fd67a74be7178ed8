//! The file that `--plot` names.

use std::path::{Path, PathBuf};

use crate::failure::{Failure, Outcome};

/// Parses the argument. A bad path is refused before a meter is read, so that no capture is lost.
pub fn svg_path(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
        return Err("drawings are SVG: give a name that ends in .svg".into());
    }
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(format!("there is no folder {}", folder.display())),
        None if path.is_dir() => Err("that is a folder: give the name of a file".into()),
        None => Ok(path),
    }
}

pub fn save(path: &Path, svg: &str) -> Outcome {
    std::fs::write(path, svg)
        .map_err(|error| Failure::failed(format!("cannot write {}: {error}", path.display())))
}
