//! A file as people save it reads the same as a clean one.

use std::{fs, path::Path};

use wattbus::{Registry, definition::text_of_file};

use crate::support::{HEAD, model};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn in_any_encoding_and_with_any_line_end() {
    let clean =
        format!("{HEAD}b.heat = {{ at = 0, table = 'input', type = 'i16', unit = '°C' }}\n");
    let (windows, marked) = (clean.replace('\n', "\r\n"), format!("\u{FEFF}{clean}"));
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"));
    for bytes in [
        marked.clone().into_bytes(),
        windows.clone().into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        clean.replace(" = ", "\u{A0}=\u{A0}").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        windows.chars().map(|character| character as u8).collect(),
    ] {
        fs::write(directory.join("saved.TOML"), &bytes).unwrap();
        assert_eq!(Registry::empty().resolve_in(directory, "saved.TOML").unwrap(), model(&clean));
    }
}

#[test]
fn what_is_no_text_is_refused() {
    for bytes in
        [&b"\xFF\xFE\0\0n\0\0\0"[..], b"\xFF\xFEn\0a", b"PK\x03\x04\0\0", b"\xEF\xBB\xBF\xB0"]
    {
        assert!(text_of_file(bytes).unwrap_err().to_string().contains("save it as plain text"));
    }
}

#[test]
fn an_error_names_the_file() {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR"));
    fs::write(directory.join("wrong.toml"), "name = 'n'\r\naddresses = 'protcol'").unwrap();
    let error = |name| Registry::empty().resolve_in(directory, name).unwrap_err().to_string();
    assert!(
        error("wrong.toml")
            .ends_with("wrong.toml:2:13: unknown notation `protcol`; did you mean `protocol`?")
    );
    assert!(error("missing.toml").starts_with("cannot read "));
}
