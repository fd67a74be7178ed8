//! Likely mistakes that do not stop a file from loading get a warning, with the line and the fix.

use wattbus::{ErrorKind, sim::Simulator};

use crate::support::{HEAD, INPUT, Literal, model};

const START: &str = "defaults = { table = 'input', type = 'u16' }
[measurements]
frequency = { at = 100, unit = 'Hz' }
";

/// `lines` begin at line 6.
fn warnings(lines: &str) -> Vec<String> {
    model(&format!("{HEAD}{START}{lines}")).warnings().to_vec()
}

#[test]
fn a_field_that_drops_out_of_the_snapshot() {
    for (lines, line, fix) in [
        ("voltage_l1 = { at = 0, unit = 'V' }", 6, "call it `voltage.a`"),
        ("voltage.l1 = { at = 0, unit = 'V' }", 6, "call it `voltage.a`"),
        ("u31 = { at = 0, unit = 'V' }", 6, "call it `line_voltage.ca`"),
        ("L2-Current = { at = 0, unit = 'mA' }", 6, "call it `current.b`"),
        ("total_active_power = { at = 0, unit = 'kW' }", 6, "call it `active_power_total`"),
        ("pf = { at = 0, scale = 0.001 }", 6, "call it `power_factor_total`"),
        ("import_kwh = { at = 0, unit = 'kWh' }", 6, "call it `active_import`"),
        ("volts = { at = [0, 1, 2], unit = 'V' }", 6, "call the line `voltage`"),
        ("current = { at = [0, 1, 2], names = ['L1', 'L2', 'L3'], unit = 'A' }", 6, "no `names`"),
        ("current = { at = [0, 1, 2], names = ['R', 'S', 'T'], unit = 'A' }", 6, "`current.a`"),
        ("[energies]\nactive_import = { at = 0, unit = 'Wh' }", 7, "move it to [energy]"),
        ("[details]\ncurrent_thd = { at = [0], names = ['a'] }", 7, "a unit such as \"%\""),
    ] {
        let warnings = warnings(lines);
        let is_right = |it: &String| it.starts_with(&format!("line {line}, ")) && it.contains(fix);
        assert!(warnings.len() == 1 && is_right(&warnings[0]), "{lines}: {warnings:?}");
    }
}

#[test]
fn a_field_of_ones_own_gets_none() {
    for lines in [
        "voltage_max_l1 = { at = 0, unit = 'V' }",
        "neutral_current = { at = 0, unit = 'A' }",
        "active_total = { at = 0, unit = 'kWh' }",
        "[circuit2]\nfrequency = { at = 0, unit = 'Hz' }",
        "[settings]\npower = { at = 0, table = 'holding', unit = 'W', writable = true }",
        "p1 = { at = 0, unit = 'W' }\nactive_power_total = { sum = ['p1'] }",
    ] {
        assert_eq!(warnings(lines), [""; 0], "{lines}");
    }
    let water =
        format!("{HEAD}water.volume = {{ at = 0, table = 'input', type = 'u32', unit = 'l' }}");
    assert_eq!(model(&water).warnings(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_file_with_no_snapshot_name_still_needs_an_answer() {
    let model = model(&format!(
        "{HEAD}[measurements]\nvoltage_l1 = {{ at = 7, table = 'input', type = 'u16', unit = 'V' }}"
    ));
    assert!(model.warnings().iter().any(|it| it.contains("no field has a snapshot's name")));

    let (meter, device) = Literal::new().with(INPUT, 7, "00E6").connect(&model).await;
    assert_eq!(meter.snapshot().await.unwrap().voltage.a, None);
    assert_eq!(device.take_requests().len(), 1);

    let nobody = Simulator::new().connect().await.unwrap().unit(1);
    let error = model.connect(nobody).await.unwrap().snapshot().await.unwrap_err();
    assert_ne!(error.kind(), ErrorKind::InvalidInput, "{error}");
}

#[test]
fn a_default_table_that_no_modicon_address_has() {
    let with = |table: &str, second: u32| {
        let text = format!(
            "name = 'n'\naddresses = 'modicon'\ndefaults = {{ table = '{table}', type = 'u16' }}
            measurements.frequency = {{ at = 40001, unit = 'Hz' }}
            other.x = {{ at = {second} }}"
        );
        model(&text).warnings().concat()
    };
    let warning = with("input", 40002);
    assert!(warning.starts_with("line 3, column 14: the default `table` \"input\" is ignored"));
    assert_eq!((with("holding", 40002), with("input", 30001)), Default::default());
}

#[test]
fn more_phases_than_the_file_says() {
    let text = format!("{HEAD}phases = 1\n{START}voltage = {{ at = [0, 1, 2], unit = 'V' }}");
    assert!(model(&text).warnings().concat().contains("remove `phases = 1`"));
}
