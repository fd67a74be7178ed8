//! Each thing that a file can state, from literal words.

use wattbus::{
    ErrorKind, MeterOptions, Registry,
    definition::MeterFile,
    protocol::{Request, Span},
};

use crate::support::{HEAD, HOLDING, INPUT, Literal, listed, model, shown};

/// The value of one field at address 0, from these words.
pub async fn value(keys: &str, hex: &str) -> String {
    let model = model(&format!("{HEAD}[block]\nfield = {{ at = 0, table = 'input', {keys} }}"));
    model.map().check().unwrap();
    let (meter, _) = Literal::new().with(INPUT, 0, hex).connect(&model).await;
    listed(&meter, "field").await.concat().replace("block.field = ", "")
}

#[tokio::test]
async fn types_orders_scales_and_sentinels() {
    for (keys, hex, expected) in [
        ("type = 'u16'", "FFFE", "65534"),
        ("type = 'INT16'", "FFFE", "-2"),
        ("type = 'u32', order = 'CDAB'", "0001 0002", "131073"),
        ("type = 'i32', order = 'dcba'", "FEFF FFFF", "-2"),
        ("type = 'u64'", "FFFF FFFF FFFF FFFE", "18446744073709551614"),
        ("type = 'Float', order = 'badc', unit = 'kW'", "C03F 0000", "1500 W"),
        ("type = 'f64', unit = 'MWh'", "BFF8 0000 0000 0000", "-1500000 Wh"),
        ("type = 'text', registers = 2", "4142 4300", "ABC"),
        ("bit = 9", "0200", "on"),
        ("bits = '4-7'", "12A4", "10"),
        ("bits = '0-1', codes = { 0 = 'none', 2 = 'even' }", "0006", "even"),
        ("type = 'u16', codes = { 0x4C = 'inductive' }", "0043", "67"),
        ("type = 'u16', scale = 0.1, unit = 'V'", "03E7", "99.9 V"),
        ("type = 'u16', scale = 0.7, unit = 'mA'", "0003", "0.0021 A"),
        ("type = 'i16', scale = '400/32768', unit = 'V'", "4000", "200 V"),
        ("type = 'u16', offset = -400, scale = 0.1, unit = 'degC'", "0258", "20 °C"),
        ("type = 'u16', unit = 'min'", "000F", "900 s"),
        ("type = 'i16', reversed = true, unit = 'W'", "FFFB", "5 W"),
        ("type = 'i16', scale = 0.001, folded = true", "041A", "0.95"),
        ("type = 'i16', exponent = 2, unit = 'kWh'", "04D2 0000 FFFE", "12340 Wh"),
        ("type = 'i16', absent = 0x8000", "8000", "none"),
        ("type = 'i16', absent = -32768", "8001", "-32767"),
        ("type = 'i64', absent = 9223372036854775807", "7FFF FFFF FFFF FFFF", "none"),
        (
            "type = 'i64', absent = 9223372036854775807",
            "7FFF FFFF FFFF FFFE",
            "9223372036854775806",
        ),
        ("type = 'f32', absent = 0x7F7FFFFF", "7F7F FFFF", "none"),
        ("type = 'f32', absent = -999.9", "C479 F99A", "none"),
        ("type = 'u16', valid = [1, 9]", "000A", "none"),
    ] {
        assert_eq!(value(keys, hex).await, expected, "{keys}");
    }
}

#[tokio::test]
async fn a_unit_may_have_any_letter_case_that_is_not_ambiguous() {
    for (units, expected) in [
        (["kWh", "KWH", "kwh"], "1000 Wh"),
        (["kVArh", "KVARH", "kvarh"], "1000 varh"),
        (["mA", "MA", "ma"], "0.001 A"),
        (["MVA", "Mva", "MVa"], "1000000 VA"),
        (["mWh", "mWH", "m Wh"], "0.001 Wh"),
        (["Hz", "HZ", "hz"], "1 Hz"),
    ] {
        for unit in units {
            assert_eq!(value(&format!("type = 'u16', unit = '{unit}'"), "0001").await, expected);
        }
    }
}

#[test]
fn each_notation_gives_the_address_on_the_wire() {
    for (notation, at, expected) in [
        ("protocol", "0x4000, table = 'input'", "Input 0x4000"),
        ("protocol", "'4000H', table = 'input'", "Input 0x4000"),
        ("protocol", "40001, table = 'holding'", "Holding 0x9C41"),
        ("one-based", "65536, table = 'holding'", "Holding 0xFFFF"),
        ("modicon", "30001", "Input 0x0000"),
        ("4xxxx", "'40257'", "Holding 0x0100"),
        ("modicon", "416385", "Holding 0x4000"),
    ] {
        let text =
            format!("name = 'n'\naddresses = '{notation}'\nb.f = {{ type = 'u16', at = {at} }}");
        let register = model(&text).map().register("f").unwrap();
        assert_eq!(format!("{:?} {:#06X}", register.table(), register.span().address), expected);
    }
}

#[tokio::test]
async fn one_address_may_be_in_two_tables_and_be_read_alone() {
    let model = model(&format!(
        "{HEAD}defaults = {{ table = 'input', type = 'u16' }}
        requests.readable = ['0-9']
        [measurements]
        frequency = {{ at = 0, unit = 'Hz' }}
        active_import = {{ at = 0, table = 'holding', unit = 'Wh' }}
        active_power_total = {{ at = 2, type = 'u32', unit = 'W' }}
        code = {{ at = 3, alone = true }}
        status = {{ at = 6, alone = true }}
        power_factor_total = {{ at = 8, unit = '%' }}"
    ));
    model.map().check().unwrap();
    let device = Literal::new()
        .with(INPUT, 0, "0032 0000 0000 0007")
        .with(INPUT, 8, "005F")
        .with(HOLDING, 0, "0009")
        .alone(INPUT, 3, 341)
        .alone(INPUT, 6, 1);
    let (meter, device) = device.connect(&model).await;
    assert!(
        shown(&meter.snapshot().await.unwrap())
            .ends_with("7 | - - - - | - - - - | - - - 0.95 | 9 - - - -")
    );
    assert_eq!(device.take_requests().len(), 3);
    let values = meter.read_block("measurements").await.unwrap();
    let values: Vec<_> = values.iter().map(|it| it.value.to_string()).collect();
    assert_eq!(values, ["50 Hz", "9 Wh", "7 W", "341", "1", "0.95"]);
}

#[tokio::test]
async fn a_sum_is_read_in_one_request_where_the_limit_allows() {
    let model = model(&format!(
        "{HEAD}defaults = {{ table = 'input', type = 'u16' }}
        requests.most = 2
        [energy]
        apparent = {{ at = 0, unit = 'VAh' }}
        active_import = {{ sum = ['mega', 'rest'] }}
        mega = {{ at = 1, unit = 'MWh' }}
        rest = {{ at = 2, unit = 'kWh' }}"
    ));
    let (client, device) = Literal::new().with(INPUT, 0, "0001 0002 0003").serve().await;
    for (limit, requests) in [(125, 2), (1, 3)] {
        let meter = model.connect_with(client.clone(), MeterOptions::default().max_read(limit));
        let snapshot = meter.await.unwrap().snapshot().await.unwrap();
        assert!(shown(&snapshot).ends_with("2003000 - - - 1"));
        let sent = device.take_requests();
        assert_eq!(sent.len(), requests);
        assert_eq!(sent.contains(&Request::ReadInputRegisters(Span::new(1, 2))), limit > 1);
    }
}

pub const WITH_RATIOS: &str = "
    name = 'with-ratios'
    addresses = 'protocol'
    defaults = { table = 'holding', type = 'u16' }
    requests.even = true

    [ratios]
    ct = { primary = 'ct1', secondary = 5 }
    pt = 'settings.pt'

    [measurements]
    voltage = { at = [0x10, 0x11, 0x12], scale = 0.1, unit = 'V', ratio = 'pt' }
    current = { at = [0x13, 0x14, 0x15], unit = 'mA', ratio = 'ct' }
    active_power_total = { at = 0x16, type = 'i16', unit = 'W', ratio = ['pt', 'ct'] }

    [settings]
    ct1 = { at = 0, unit = 'kA', scale = 0.001, writable = true, range = [0.005, 10] }
    pt = { at = 1, scale = 0.1 }
    limit = { at = 3, unit = 'mA', ratio = 'ct', writable = true }
";

fn transformed(ct1: &str) -> Literal {
    Literal::new()
        .with(HOLDING, 0, &format!("{ct1} 03E8 0000 0000"))
        .with(HOLDING, 0x10, "027B 027B 027B 09C4 0000 0000 FFF6 0000")
        .accepting(|span| span.address % 2 == 0 && span.count % 2 == 0)
}

#[tokio::test]
async fn ratios_are_read_once_and_again_after_a_write() {
    let (meter, device) = transformed("0258").connect(&model(WITH_RATIOS)).await;
    let snapshot = shown(&meter.snapshot().await.unwrap());
    assert!(
        snapshot.starts_with("- | 6350 6350 6350 | - - - | 300 0 0 | - - - -120000"),
        "{snapshot}"
    );
    assert_eq!(device.take_requests().len(), 1);

    let changes = meter.prepare([("limit", "480 A"), ("ct1", "1200")]).await.unwrap();
    meter.apply(&changes).await.unwrap();
    let writes: Vec<_> = device.take_requests().into_iter().filter(Request::is_write).collect();
    assert_eq!(
        writes,
        [Request::WriteRegisters(0, vec![1200]), Request::WriteRegisters(3, vec![2000])]
    );
    assert_eq!(listed(&meter, "current.a").await, ["measurements.current.a = 600 A"]);

    for (name, text, cause) in [("ct1", "4", "it takes 5 to 10000 A"), ("pt", "1", "read-only")] {
        let error = meter.prepare([(name, text)]).await.unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_ratio_that_cannot_be_is_never_taken_for_one() {
    for word in ["0000", "FFFF"] {
        let error =
            model(WITH_RATIOS).connect(transformed(word).serve().await.0).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::WrongModel);
        assert!(error.to_string().contains("`settings.ct1` is"), "{error}");
    }
}

#[tokio::test]
async fn a_refusal_fails_a_field_that_is_not_optional() {
    let (meter, _) = Literal::new().connect(&Registry::new().get("pzem-016").unwrap()).await;
    let error = meter.snapshot().await.unwrap_err();
    assert!(error.exception().is_some() && error.to_string().contains("its file's"), "{error}");
}

#[test]
fn the_same_text_is_the_same_model() {
    let (one, again) = (model(WITH_RATIOS), model(&WITH_RATIOS.replace('\n', "\r\n")));
    assert_eq!(one, again);
    assert_ne!(one, model(&WITH_RATIOS.replace("0x16", "0x17")));
    assert_eq!(MeterFile::of(&one).unwrap().name(), "with-ratios");
}

#[test]
fn checking_a_file_and_loading_it_again_keep_no_memory() {
    let text = WITH_RATIOS.to_owned() + "mode = { at = 4, codes = { 1 = 'a' }, description = 'b' }";
    drop(model(&text));
    let memory = allocation_counter::measure(|| {
        drop(model(&text));
        drop(text.replace("0x16", "0x18").parse::<MeterFile>().unwrap());
        drop(text.replace("0x16", "0x15").parse::<MeterFile>().unwrap_err());
    });
    assert_eq!(memory.bytes_current, 0);
}

#[test]
fn every_whole_file_in_the_docs_loads() {
    let pages =
        [include_str!("../../docs/own-meter.md"), include_str!("../../docs/meter-files.md")];
    for page in pages.map(|page| page.replace("\r\n", "\n")) {
        let examples = page.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next());
        let files: Vec<_> = examples.filter(|text| text.starts_with("name = ")).collect();
        assert!(!files.is_empty());
        files.into_iter().for_each(|text| model(text).map().check().unwrap());
    }
}
