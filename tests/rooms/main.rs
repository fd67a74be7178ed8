//! The shape of the source: what may name a model, and which way imports point.

mod circles;
mod imports;
mod pages;

use std::{
    fs,
    path::{Path, PathBuf},
};

use imports::Crate;

/// The library's modules, from the top layer down. Those on one line may not import each other.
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

fn sources(folder: &Path, kind: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths =
        paths.flat_map(|path| if path.is_dir() { sources(&path, kind) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|extension| extension == kind)).collect()
}

/// Each file's path below `src/`, and its text.
fn files() -> Vec<(String, String)> {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let name = |path: &Path| path.strip_prefix(&src).unwrap().to_string_lossy().replace('\\', "/");
    sources(&src, "rs").iter().map(|path| (name(path), fs::read_to_string(path).unwrap())).collect()
}

fn without_examples(text: &str) -> String {
    let mut parts = text.split("#[doc = example!(");
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |code, part| code + part.split_once(")]\n").unwrap().1)
}

#[test]
fn at_most_five_shared_files_name_a_model() {
    let is_a_familys = |path: &str| {
        let rest = path.trim_start_matches("sim/").strip_prefix("meters/");
        rest.is_some_and(|rest| rest != "mod.rs")
    };
    let names_a_model = |text: &str| {
        // Doc comments, their examples and unit tests may name any model.
        let code = without_examples(text.split("\n#[cfg(test)]").next().unwrap());
        let code = code.lines();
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

/// Each use of an item from a module that is not in a lower layer than the user's own.
fn upward_imports(files: &[(String, String)]) -> Vec<String> {
    let level = |module: &[String]| {
        ROOMS.iter().position(|it| module.first().is_some_and(|room| it.contains(&&**room)))
    };
    let library = Crate::of("", files);
    let mut upward = Vec::new();
    for here in library.0.keys() {
        let Some(own) = level(here) else { continue };
        for used in library.used_by(here) {
            if used.first() != here.first() && level(&used).is_some_and(|at| at <= own) {
                upward.push(format!("{} imports {}", here.join("::"), used.join("::")));
            }
        }
    }
    upward
}

#[test]
fn imports_point_down() {
    assert_eq!(upward_imports(&files()), [""; 0]);
}

#[test]
fn an_upward_import_is_found_through_the_roots_re_exports() {
    let files = [
        ("lib.rs", "mod client;\nmod transport;\npub use client::Bus;"),
        ("client.rs", "pub struct Bus;"),
        ("transport.rs", "use crate::Bus;\npub struct Port(Bus);"),
    ];
    let files = files.map(|(file, text)| (file.into(), text.into()));
    assert_eq!(upward_imports(&files), ["transport imports client"]);
}
