//! Any text as a URL: it is refused in printable words, or is shown as a URL that means the same.
//! Nothing is opened.

#![no_main]

use wattbus::{Endpoint, ErrorKind};

const STARTS: &[&str] = &[
    "",
    "tcp://",
    "tcp://[",
    "rtu://",
    "rtu+tcp://",
    "ascii://",
    "udp://",
    "replay://",
    "tcp://meter?",
    "tls://meter?",
    "rtu://COM3?",
    "ascii://COM3?",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((start, rest)) = input.split_first() else { return };
    let text =
        STARTS[usize::from(*start) % STARTS.len()].to_owned() + &String::from_utf8_lossy(rest);
    match text.parse::<Endpoint>() {
        Ok(endpoint) => {
            let shown = endpoint.to_string();
            let again: Endpoint = shown.parse().unwrap();
            assert_eq!(again.to_string(), shown);
            assert_eq!(
                (again.framing(), again.is_serial()),
                (endpoint.framing(), endpoint.is_serial())
            );
        }
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::InvalidInput);
            assert!(!error.to_string().contains(char::is_control), "{error:?}");
        }
    }
});
