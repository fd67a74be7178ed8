//! The shape of the source: what may name a model, and which way imports point.

mod circles;

use std::{
    fs,
    path::{Path, PathBuf},
};

/// The library's rooms, from the top. Those on one line may not import each other.
const ROOMS: &[&[&str]] = &[
    &["sim"],
    &["scan", "poll", "check", "energy", "record"],
    &["registry"],
    &["meters"],
    &["definition"],
    &["driver"],
    &["map"],
    &["compat", "server"],
    &["client"],
    &["transport"],
    &["protocol"],
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

/// Each file's path below `src/`, and its text.
fn files() -> Vec<(String, String)> {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let name = |path: &Path| path.strip_prefix(&src).unwrap().to_string_lossy().replace('\\', "/");
    sources(&src).iter().map(|path| (name(path), fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn at_most_five_shared_files_name_a_model() {
    let is_a_familys = |path: &str| {
        let rest = path.trim_start_matches("sim/").strip_prefix("meters/");
        rest.is_some_and(|rest| rest != "mod.rs")
    };
    let names_a_model = |text: &str| {
        // Doc comments and unit tests may name any model.
        let code = text.split("\n#[cfg(test)]").next().unwrap().lines();
        let code = code.filter(|line| !["///", "//!"].iter().any(|it| line.trim().starts_with(it)));
        let text = code.collect::<Vec<_>>().join("\n").to_lowercase();
        let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
        words.any(|word| word.starts_with("acuvim") || ["accura", "acm", "sunspec"].contains(&word))
    };
    let mut naming: Vec<_> = files().into_iter().filter(|(path, _)| !is_a_familys(path)).collect();
    naming.retain(|(_, text)| names_a_model(text));
    let paths: Vec<_> = naming.iter().map(|(path, _)| path).collect();
    assert!((1..=5).contains(&paths.len()), "{paths:?}");
}

#[test]
fn imports_point_down() {
    let level = |room: &str| ROOMS.iter().position(|rooms| rooms.contains(&room));
    let mut upward = Vec::new();
    for (path, text) in files() {
        let room = path.split(['/', '.']).next().unwrap();
        // It re-exports `Model` at its released path.
        let Some(own) = level(room).filter(|_| path != "meters/mod.rs") else { continue };
        let imports = text.split("\nuse crate::").skip(1).filter_map(|rest| rest.split(';').next());
        let paths = imports.flat_map(|import| import.split([',', '{', '}']));
        let roots = paths.filter_map(|path| Some(path.trim().split_once("::")?.0));
        let above = roots.filter(|root| *root != room && level(root).is_some_and(|at| at <= own));
        upward.extend(above.map(|root| format!("{path} imports {root}")));
    }
    assert!(upward.is_empty(), "{upward:#?}");
}
