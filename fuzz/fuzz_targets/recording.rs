//! Any text as a recording: no panic, and each entry that is accepted is written back as it reads.

#![no_main]

#[allow(dead_code)]
#[path = "../../src/protocol/recording/mod.rs"]
mod recording;

/// What that module imports.
mod error {
    pub use wattbus::{Error, ErrorKind};
}
mod protocol {
    pub use wattbus::protocol::{Request, Span};
}
use recording::{Item, Recording};
use wattbus::protocol::Framing;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let header = recording::header(Framing::Rtu);
    let start = format!("{header}2026-01-31T08:00:00Z 17 >");
    for text in [text.to_owned(), header.clone() + text, start + text] {
        for item in Recording::parse(&text).map(|read| read.items).unwrap_or_default() {
            let line = match &item {
                Item::Exchange(entry) => entry.line().unwrap(),
                Item::Note(unit, event) => event.line(*unit),
            };
            match (&Recording::parse(&format!("{header}{line}")).unwrap().items[0], &item) {
                (Item::Exchange(again), Item::Exchange(entry)) => {
                    assert_eq!((&again.request, &again.reply), (&entry.request, &entry.reply));
                    let _ = entry.error_text.as_ref().map(|text| text.without_bytes());
                }
                (again, _) => assert_eq!(*again, item),
            }
        }
    }
});
