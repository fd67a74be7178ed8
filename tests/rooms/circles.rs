//! No files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};

use crate::imports::Crate;

impl Crate {
    /// The modules that import themselves, by way of others.
    fn in_circles(&self) -> Vec<String> {
        let used: BTreeMap<_, _> = self.0.keys().map(|it| (it, self.used_by(it))).collect();
        let reaches_itself = |start: &&Vec<String>| {
            let (mut seen, mut next) = (BTreeSet::new(), Vec::from_iter(&used[start]));
            while let Some(module) = next.pop() {
                if seen.insert(module) {
                    next.extend(&used[module]);
                }
            }
            seen.contains(start)
        };
        self.0.keys().filter(reaches_itself).map(|module| module.join("::")).collect()
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let files = crate::files();
    for folder in ["", "bin/wattbus/"] {
        assert_eq!(Crate::of(folder, &files).in_circles(), [""; 0]);
    }
}

#[test]
fn a_circle_is_found_through_a_re_export() {
    let files = [
        ("lib.rs", "mod a;\nmod b;\npub use a::A;"),
        ("a.rs", "use crate::{b::{self, c::C}};\npub struct A(C);"),
        ("b/mod.rs", "pub mod c;"),
        ("b/c.rs", "use crate::A;\npub struct C(Box<A>);"),
    ];
    let files = files.map(|(file, text)| (file.into(), text.into()));
    assert_eq!(Crate::of("", &files).in_circles(), ["a", "b::c"]);
}
