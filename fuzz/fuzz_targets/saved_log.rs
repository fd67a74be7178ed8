//! Any bytes as the file of an earlier log download: no panic, and a record that is written in
//! the file's form reads back.

#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../src/bin/wattbus/commands/log/saved/mod.rs"]
mod saved;

use saved::Saved;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Saved::read(bytes, false);
    let with_header = [b"number,time,crc_ok,voltage (V)\n", bytes].concat();
    for file in [bytes, &with_header] {
        let Ok(saved) = Saved::read(file, true) else { continue };
        let Some(sheet) = &saved.sheet else { continue };
        let cells = [("number", "7"), ("time", "2025-12-05T18:21:00"), ("crc_ok", "true")];
        let line = sheet.write(&cells.map(|(title, cell)| (title.into(), cell.into())));
        assert_eq!(saved.peek(&line).map(|row| row.number), Some(7), "{line}");
    }
});
