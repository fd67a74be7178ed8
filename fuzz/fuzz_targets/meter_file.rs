//! Any bytes as a meter file: it is refused in printable words that give the place, or its text
//! passes again. No model is made, since a model is never freed.

#![no_main]

use wattbus::{
    ErrorKind,
    definition::{MeterFile, text_of_file},
};

const HEAD: &str = "name = 'n'\ndefaults = { table = 'holding', type = 'u16' }\n";
const STARTS: [&str; 5] = [
    "addresses = 'protocol'\n",
    "addresses = 'modicon'\n[measurements]\n",
    "addresses = 'one-based'\nrequests = { even = true, most = 8 }\n[energy]\n",
    "addresses = 'protocol'\nratios.ct = 'y'\n[block]\ny = { at = 9 }\nx = { at = 1, ",
    "addresses = 'protocol'\nblock.x = { at = 1 }\n[identity]\n",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((start, rest)) = input.split_first() else { return };
    let Ok(text) = text_of_file(rest) else { return };
    let start = STARTS.get(usize::from(*start) % (STARTS.len() + 1));
    let text = start.map_or(String::new(), |start| format!("{HEAD}{start}")) + &text;
    match text.parse::<MeterFile>() {
        Ok(file) => assert_eq!(file.text().parse::<MeterFile>().unwrap().name(), file.name()),
        Err(error) => {
            let message = error.to_string();
            assert_eq!(error.kind(), ErrorKind::InvalidInput);
            assert!(message.starts_with("line ") || message.contains("1 MB"), "{error:?}");
            assert!(!message.contains(char::is_control), "{error:?}");
        }
    }
});
