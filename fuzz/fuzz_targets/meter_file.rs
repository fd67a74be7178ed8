//! Any bytes as a meter file. An error or a warning must be printable and give its place, and a
//! file that loads must load again from its own text. No model is made, since one is never freed.

#![no_main]

use wattbus::{
    ErrorKind,
    definition::{MeterFile, text_of_file},
};

const HEAD: &str = "name = 'n'\ndefaults = { table = 'holding', type = 'u16' }\n";
const STARTS: [&str; 12] = [
    "addresses = 'protocol'\n",
    "addresses = 'modicon'\n[measurements]\n",
    "addresses = 'one-based'\nrequests = { even = true, most = 8 }\n[energy]\n",
    "addresses = 'protocol'\nratios.ct = 'y'\n[block]\ny = { at = 9 }\nx = { at = 1, ",
    "addresses = 'protocol'\nblock.x = { at = 1 }\n[identity]\n",
    "addresses = 'protocol'\nb.y = { at = 9 }\nb.x = { at = 1, ratio = 'r' }\n[ratios]\nr = ",
    "addresses = 'protocol'\nb.y = { at = 9 }\n[ratios.r]\ndecimals = 'y'\nexponent = ",
    "addresses = 'modicon'\n[measurements.current]\nat = [30001, 30002, 30003]\nunit = 'A'\nsign = ",
    "addresses = 'protocol'\n[b.x]\nat = 1\ntype = 'sign_magnitude32'\nabsent = [0x80000000, 7]\ncodes = ",
    "addresses = 'protocol'\n[energy]\ny = { at = 9, unit = 'm3' }\nz = { at = 8, unit = 'm3', total_of = ['y'] }\n[energy.x]\nonly = 'negative'\nsum = ['-y', ",
    "addresses = 'protocol'\nphases = 1\nmeasurements.voltage_l1 = { at = 1, type = 'decade_u24', unit = 'V' }\n[details]\n",
    "addresses = 'protocol'\nb.x = { at = 1, type = 'power_factor32' }\n[identity]\nat = 9\nlate = true\nis_not = ",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((start, rest)) = input.split_first() else { return };
    let Ok(text) = text_of_file(rest) else { return };
    let start = STARTS.get(usize::from(*start) % (STARTS.len() + 1));
    let text = start.map_or(String::new(), |start| format!("{HEAD}{start}")) + &text;
    match text.parse::<MeterFile>() {
        Ok(file) => {
            assert_eq!(file.text().parse::<MeterFile>().unwrap().warnings(), file.warnings());
            for warning in file.warnings() {
                assert!(warning.starts_with("line ") && !warning.contains(char::is_control));
            }
        }
        Err(error) => {
            let message = error.to_string();
            assert_eq!(error.kind(), ErrorKind::InvalidInput);
            assert!(message.starts_with("line ") || message.contains("1 MB"), "{error:?}");
            assert!(!message.contains(char::is_control), "{error:?}");
        }
    }
});
