//! Any text as a site file: it is taken, or refused on one of its lines. A password that stands
//! where a password belongs is never shown. Nothing is opened.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../src/bin/wattbus/parse.rs"]
mod parse;
#[path = "../../src/bin/wattbus/serve/site/mod.rs"]
mod site;

use wattbus::{AnyModel, Model};

const SECRET: &str = "\u{1F511}secret\u{1F511}";

const SITE: &str = "[bus.b]\nurl = 'tcp://meter'\n[meter.m]\nbus = 'b'\nmodel = 'auto'\n";
const STARTS: [&str; 10] = [
    "",
    "[http]\ntoken_env = 'A'\n",
    "[mqtt]\nusername = 'u'\npassword_file = 'a'\nurl = 'mqtts://",
    "[influx]\ntoken_env = 'A'\nurl = 'http://h/write?db=",
    "[site]\ntimezone = '",
    "[meter.n]\nbus = 'b'\nunit = '2'\nmodel = 'acuvim-ii'\nalso = ['",
    "[tariff.t]\nbands = [{ name = 'a', price = 1, hours = '",
    "[tariff.t]\nholidays = [2026-12-25]\nbands = [{ name = 'r', price = 0.2 }, { name = 'a', price = 1, days = '",
    "[group.g]\nadd = ['m']\n[group.h]\nsubtract = ['",
    "[[adjustment]]\nmeter = 'm'\nat = 2026-03-10T12:00:00\nactive_import = '",
];

struct Anything;

impl site::Surroundings for Anything {
    fn model(&self, name: &str) -> Result<AnyModel, String> {
        name.parse::<Model>().map(AnyModel::from).map_err(|error| error.to_string())
    }

    fn variable(&self, _: &str) -> Option<String> {
        Some(SECRET.into())
    }

    fn file(&self, _: &str) -> Result<String, String> {
        Ok(SECRET.into())
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((start, rest)) = input.split_first() else { return };
    let (start, rest) =
        (STARTS.get(usize::from(*start) % (STARTS.len() + 1)), String::from_utf8_lossy(rest));
    let text = start.map_or_else(|| rest.to_string(), |start| format!("{SITE}{start}{rest}"));
    let shown = match site::Site::parse(&text, &Anything) {
        Ok(site) => format!("{site:?}"),
        Err(mistake) => {
            assert!(mistake.line(&text) <= text.split('\n').count());
            mistake.message
        }
    };
    assert!(text.contains(SECRET) || !shown.contains(SECRET), "{shown}");
});
