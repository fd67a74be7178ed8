//! Any bytes as a settings file: it is accepted, or refused in printable words that give the line.

#![no_main]

use wattbus::{
    ErrorKind, Model,
    definition::{SettingsFile, text_of_file},
};

const STARTS: [&str; 4] = ["", "[settings]\n", "[settings]\nct1 = ", "clock = "];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [model, start, rest @ ..] = input else { return };
    let Ok(text) = text_of_file(rest) else { return };
    let model = Model::ALL[usize::from(*model) % Model::ALL.len()];
    let start = STARTS.get(usize::from(*start) % (STARTS.len() + 1));
    let text = start.map_or(String::new(), |start| format!("model = '{model}'\n{start}")) + &text;
    if let Err(error) = text.parse::<SettingsFile>().and_then(|file| file.changes(model.map())) {
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(message.starts_with("line ") || message.contains("1 MB"), "{error:?}");
        assert!(!message.contains(char::is_control), "{error:?}");
    }
});
