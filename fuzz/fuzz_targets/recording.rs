//! Any text as a recording: no panic, and each entry that is accepted is written back as it reads.

#![no_main]

#[allow(dead_code)]
#[path = "../../src/protocol/recording.rs"]
mod recording;

/// What that file imports.
mod error {
    pub use wattbus::ErrorKind;
}
use recording::Recording;
use wattbus::protocol::Framing;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let header = recording::header(Framing::Rtu);
    let start = format!("{header}2026-01-31T08:00:00Z 17 >");
    for text in [text.to_owned(), header.clone() + text, start + text] {
        for entry in Recording::parse(&text).map(|read| read.entries).unwrap_or_default() {
            let line = entry.line().unwrap();
            let again = Recording::parse(&format!("{header}{line}")).unwrap().entries;
            assert_eq!((&again[0].request, &again[0].reply), (&entry.request, &entry.reply));
        }
    }
});
