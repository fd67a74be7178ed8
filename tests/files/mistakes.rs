//! A mistake gets its line and column, its cause, and the nearest valid word.

use wattbus::{
    ErrorKind,
    definition::{MAX_BYTES, MAX_VALUES, MeterFile},
};

use crate::support::HEAD;

const DEFAULTS: &str = "defaults = { table = 'input', type = 'f32' }\n";

/// `^` marks the place that the error must give.
#[track_caller]
fn refused(marked: &str, cause: &str) {
    let (before, _) = marked.split_once('^').unwrap();
    let line = before.matches('\n').count() + 1;
    let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
    let error = marked.replace('^', "").parse::<MeterFile>().expect_err(marked);
    let (text, place) = (error.to_string(), format!("line {line}, column {column}: "));
    assert!(text.starts_with(&place) && text.contains(cause), "{marked}\n{place}{cause}\n{text}");
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
}

#[test]
fn in_a_field() {
    for (line, cause) in [
        ("x = { at = 0, ^scael = 1 }", "unknown key `scael`; did you mean `scale`?"),
        ("x = { at = 0, type = ^'flaot32' }", "did you mean `float32`?"),
        ("x = { at = 0, type = ^'sin32' }", "did you mean `sint32`?"),
        ("x = { at = 0, type = ^'signed long' }", "i16, i32, i64 (signed)"),
        ("x = { at = 0, type = 'u16', absent = ^6553.5 }", "give the raw number before scaling"),
        ("x = { at = 0, type = 'u64', absent = ^1e18 }", "in full or in hexadecimal"),
        ("x = { at = 0, type = 'u16', absent = [0, ^0x10000] }", "does not fit"),
        ("x = { at = 0, type = 'u32', codes = ^{ -1 = 'a' } }", "needs a signed `type`"),
        ("x = { at = [0, 2], sign = ^{ at = 9, bit = 0 } }", "needs its own sign"),
        ("^x = { at = 0, sign = 1 }", "overlaps its sign"),
        ("x = { at = 0, ^only = 'positive' }", "does not apply"),
        ("y = { at = 2, unit = 'W' }\nx = { at = 0, total_of = [^'y'] }", "the total's unit"),
        ("x = { at = 0, unit = ^'kWhr' }", "did you mean `kWh`?"),
        ("x = { at = 0, unit = ^'mw' }", "write `mW` for milli, or `MW` for mega"),
        ("x = { at = 0, unit = ^'0.1 V' }", "give the number apart"),
        ("x = { description = '°°', at = 0, order = ^'cdba' }", "unknown order"),
        ("x = { at = ^65536 }", "outside the protocol notation"),
        ("x = { at = ^'0046' }", "end a hexadecimal one with H"),
        ("x = ^{ unit = 'V' }", "has no address"),
        ("x = ^7", "a field reads"),
        ("x = { at = 0, bit = ^16 }", "from 0 to 15"),
        ("x = { at = 0, bit = 1, ^scale = 2 }", "does not apply"),
        ("x = { at = 0, ratio = ^'ct' }", "declare it under [ratios]"),
        ("x = { at = 0, range = ^[9, 1] }", "the least and the most"),
        ("^x = { at = 65535 }", "reaches outside"),
        ("^x = { at = 0, scale = 0 }", "scale that is 0"),
        ("^x = { at = 0, writable = true }", "cannot be written"),
        ("^x = { at = 0, type = 'u16', absent = 0x10000 }", "does not fit"),
        ("^x = { at = 0, exponent = 200 }", "needs a request of 201 registers"),
        ("x = { at = 0 }\n^y = { at = 1 }", "`measurements.y` overlaps `measurements.x`"),
        ("x = { at = 0 }\n^X = { at = 2 }", "declared twice"),
        ("voltage = { at = [0, 2, ^3], unit = 'V' }", "overlaps `measurements.voltage.b`"),
        ("total = { at = 0 }\ny = { sum = [^'totl'] }", "did you mean `total`?"),
        (
            "a = { at = 0, unit = 'W' }\nb = { at = 2 }\n^c = { sum = ['a', 'b'] }",
            "different units",
        ),
        ("^frequency = { at = 0, unit = 'V' }", "is in V, but in a snapshot it is in Hz"),
        ("^active_import = { at = 0, unit = 'kW' }", "in a snapshot it is in Wh"),
        ("^frequency = { at = 0 }", "has no unit"),
        ("^power_factor_total = { at = 0, type = 'i16' }", "no scale"),
        ("^frequncy = { at = 0, unit = 'Hz' }", "did you mean `frequency`?"),
        ("^voltage_a = { at = 0, unit = 'V' }", "did you mean `voltage.a`?"),
        ("voltage = ^{ at = 0, unit = 'V' }", "phases = 1"),
    ] {
        refused(&format!("{HEAD}{DEFAULTS}[measurements]\n{line}"), cause);
    }
}

#[test]
fn in_the_head() {
    let field = "\nenergy.x = { at = 0 }";
    for (line, cause) in [
        ("^makr = 'x'", "did you mean `maker`?"),
        ("^reqests = { most = 5 }", "did you mean `requests`?"),
        ("^measurments.y = { at = 4 }", "did you mean `measurements`?"),
        ("^frequency = { at = 4 }", "belongs in a block"),
        ("news = 1\nversion = ^2", "needs a later wattbus"),
        ("requests.most = ^126", "from 1 to 125"),
        ("requests.readable = [^'9-1']", "a first and a last"),
        ("absent = { ^i23 = 0 }", "unknown type"),
        ("ratios.ct = ^0", "above 0"),
        ("ratios.ct = ^'200/0'", "above 0"),
        ("ratios.ct = { exponent = ^3208 }", "the name of a field"),
        (
            "phases = 1\nmeasurements.active_power = { at = [2, ^4, 6], unit = 'W' }",
            "remove `phases",
        ),
        ("ratios.ct = ^'y'", "unknown field `y`"),
        ("identity = { at = 9, type = 'u16', is = ^0 }", "0 is no identity"),
    ] {
        refused(&format!("{HEAD}{DEFAULTS}{line}{field}"), cause);
    }
    refused("^name = 'n'\nb.x = { at = 0 }", "how its `addresses` count");
    refused(&format!("{HEAD}b.x = ^{{ at = 0, type = 'u16' }}"), "no `table`");
    refused(&format!("{HEAD}b.x = ^{{ at = 0, table = 'input' }}"), "no `type`");
    refused(&format!("{HEAD}{DEFAULTS}[values]\n^frequency = {{ at = 0 }}"), "[measurements]");
}

#[test]
fn in_an_address() {
    for (notation, at, cause) in [
        ("one-based", "^0", "1 to 65536"),
        ("modicon", "^40000", "outside the modicon notation"),
        ("modicon", "^100", "outside the modicon notation"),
        ("modicon", "^0x9C41", "decimal"),
        ("modicon", "^30001, table = 'holding'", "in the input table"),
        ("modicon", "[30001, ^40003]", "in the holding table"),
    ] {
        refused(
            &format!("name = 'n'\naddresses = '{notation}'\n{DEFAULTS}b.x = {{ at = {at} }}"),
            cause,
        );
    }
}

#[test]
fn in_the_toml_itself() {
    for (keys, hint) in [
        ("at = 4000H", "needs quotes"),
        ("unit = “V”", "straight quotes"),
        ("scale = 0,1", "a point"),
    ] {
        let error =
            format!("{HEAD}b.x = {{ {keys} }}").parse::<MeterFile>().unwrap_err().to_string();
        assert!(error.starts_with("line 3, column ") && error.contains(hint), "{error}");
    }
}

#[test]
fn past_a_limit() {
    let with = |count: usize| {
        let lines: Vec<_> = (0..count).map(|n| format!("f{n} = {{ at = {} }}", 3 * n)).collect();
        format!("{HEAD}{DEFAULTS}[block]\n{}", lines.join("\n")).parse::<MeterFile>()
    };
    assert_eq!(with(MAX_VALUES).unwrap().into_model().map().registers().count(), MAX_VALUES);
    assert!(with(MAX_VALUES + 1).unwrap_err().to_string().contains("limit of 20,000"));
    let error = "#".repeat(MAX_BYTES + 1).parse::<MeterFile>().unwrap_err();
    assert!(error.to_string().contains("limit of 1 MB"));
    assert!(format!("x = {}", "[".repeat(100_000)).parse::<MeterFile>().is_err());
}
