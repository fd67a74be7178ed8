//! A meter file wherever the command takes a model.

use std::{fs, process::Stdio};

use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Command,
};

use crate::format::WITH_RATIOS;

fn wattbus(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wattbus"));
    command.args(arguments.split(' ')).current_dir(env!("CARGO_TARGET_TMPDIR")).kill_on_drop(true);
    command
}

async fn output(arguments: &str) -> String {
    let output = wattbus(arguments).output().await.unwrap();
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn save(name: &str, text: &str) {
    fs::write(format!("{}/{name}", env!("CARGO_TARGET_TMPDIR")), text).unwrap();
}

#[tokio::test]
async fn a_file_is_simulated_read_polled_set_and_listed() {
    save("own.toml", WITH_RATIOS);
    let mut sim =
        wattbus("sim tcp://127.0.0.1:0 --meter own.toml@7").stdout(Stdio::piped()).spawn().unwrap();
    let url =
        BufReader::new(sim.stdout.take().unwrap()).lines().next_line().await.unwrap().unwrap();
    let meter = format!("{url}?timeout=20s --meter own.toml@7");

    assert!(
        output(&format!("read {meter} --format json")).await.contains(r#""meter":"with-ratios""#)
    );
    assert!(output(&format!("poll {meter} --count 1 --format csv")).await.contains("with-ratios"));
    output(&format!("set {meter} ct1=400")).await;
    assert!(output(&format!("get {meter} ct1")).await.contains("400"));
    assert!(output("map own.toml").await.contains("× ct ÷ 1000"));
}

#[tokio::test]
async fn models_lists_them_all_and_prints_a_file_to_start_from() {
    let list = output("models").await;
    assert!(wattbus::Registry::new().models().iter().all(|model| list.contains(model.name())));
    assert!(list.contains("Peacefair") && list.contains("captures, other projects"), "{list}");

    save("start.toml", &output("models abb-b23").await);
    assert_eq!(output("map start.toml").await, output("map abb-b23").await);
}

#[tokio::test]
async fn a_mistake_is_a_wrong_call() {
    save("mistaken.toml", &WITH_RATIOS.replace("'mA'", "'mAA'"));
    let output = wattbus("map mistaken.toml").output().await.unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(message.contains("mistaken.toml:13:49: unknown unit `mAA`"), "{message}");
    assert_eq!(output.status.code(), Some(2));
}

async fn names(arguments: &str) -> Vec<String> {
    let table = output(arguments).await;
    table.lines().skip(1).map(|row| row.split(' ').next().unwrap().to_owned()).collect()
}

#[tokio::test]
async fn models_searches_by_maker_and_by_printed_type() {
    assert_eq!(names("models SDM630MCT").await, ["eastron-sdm630"]);
    assert_eq!(names("models dtsu-666").await, ["chint-dtsu666"]);
    assert_eq!(names("models iEM3255").await, ["schneider-iem3000"]);
    assert_eq!(names("models EM340DINAV23XS1X").await, ["gavazzi-em340"]);
    assert_eq!(names("models Peacefair").await, ["pzem-016", "pzem-017"]);
    assert_eq!(names("models carlo ET112").await, ["gavazzi-em112"]);
    assert!(output("models SDM220").await.contains("other projects' maps only"));

    let nothing = wattbus("models eastron-sdm360").output().await.unwrap();
    assert!(String::from_utf8_lossy(&nothing.stderr).contains("did you mean `eastron-sdm"));
    assert_eq!(nothing.status.code(), Some(2));
}

#[test]
fn a_model_named_without_its_maker_is_suggested() {
    let error = wattbus::Registry::new().resolve("SDM630").unwrap_err();
    assert!(error.hint().unwrap().starts_with("did you mean `eastron-sdm630`?"), "{error}");
}

#[tokio::test]
async fn help_does_not_list_the_models() {
    for command in ["read", "map", "models", "poll", "sim"] {
        assert!(!output(&format!("{command} --help")).await.contains("pzem-016"), "{command}");
    }
}

#[tokio::test]
async fn a_warning_is_printed_once_with_the_files_name() {
    save("slip.toml", &WITH_RATIOS.replace("active_power_total", "total_active_power"));
    let output = wattbus("map slip.toml").output().await.unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(message.starts_with("warning: slip.toml: line 14, "), "{message}");
    assert!(message.lines().count() == 1 && output.status.success());
}

/// The output is 200 MB, so it cannot be built up in the 250 MB that the command may address.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn map_prints_more_than_it_holds_in_memory() {
    let addresses: Vec<_> = (0..10_000).map(|address| address.to_string()).collect();
    let line = format!("at = [{}], description = '{}'", addresses.join(","), "x".repeat(20_000));
    save("wide.toml", &format!("{WITH_RATIOS}\n[wide]\nx = {{ table = 'input', {line} }}"));
    let script = "ulimit -v 250000; \"$0\" map wide.toml --format json | head -c 1000000 | wc -c";
    let mut shell = Command::new("sh");
    shell
        .args(["-c", script, env!("CARGO_BIN_EXE_wattbus")])
        .current_dir(env!("CARGO_TARGET_TMPDIR"));
    assert_eq!(String::from_utf8_lossy(&shell.output().await.unwrap().stdout).trim(), "1000000");
}

#[tokio::test]
async fn the_table_of_bundled_meters_in_the_docs_is_current() {
    const START: &str = "| Model | Meters |";
    let models: serde_json::Value = serde_json::from_str(&output("models -f json").await).unwrap();
    let mut files: Vec<_> =
        models.as_array().unwrap().iter().filter(|it| it["kind"] == "file").collect();
    files.sort_by_key(|model| model["name"].as_str());
    let mut table = format!(
        "{START} Checked against | Detected | Snapshot lacks | Details |\n{}|\n",
        "| --- ".repeat(6)
    );
    for model in files {
        let [name, maker, meters, checked, detected] =
            ["name", "maker", "description", "checked_against", "detected"]
                .map(|key| model[key].as_str().unwrap());
        let map = wattbus::Registry::new().get(name).unwrap().map();
        let has = |start: &str| map.registers().any(|it| it.name().starts_with(start));
        let list = |block: &str, names: &[(&str, &str)], is_there: bool| {
            let found = names.iter().filter(|it| has(&format!("{block}{}", it.0)) == is_there);
            found.map(|it| it.1).collect::<Vec<_>>().join(", ")
        };
        let (lacks, details) = (list("", &SNAPSHOT, false), list("details.", &DETAILS, true));
        table += &format!(
            "| `{name}` | {maker}: {meters} | {checked} | {detected} | {lacks} | {details} |\n"
        );
    }

    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/meters/bundled.md");
    let page = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    let start = page.find(START).unwrap();
    let stored = &page[start..=start + page[start..].find("\n\n").unwrap()];
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return fs::write(path, page.replace(stored, &table)).unwrap();
    }
    assert!(stored == table, "run `UPDATE_DOCS=1 cargo test --all-features --test files`");
}

const SNAPSHOT: [(&str, &str); 9] = [
    ("measurements.voltage.", "V"),
    ("measurements.current.", "A"),
    ("measurements.active_power", "W"),
    ("measurements.reactive_power", "var"),
    ("measurements.apparent_power", "VA"),
    ("measurements.power_factor", "PF"),
    ("measurements.frequency", "Hz"),
    ("energy.active_import", "import"),
    ("energy.active_export", "export"),
];

const DETAILS: [(&str, &str); 5] = [
    ("neutral_current", "neutral"),
    ("current_thd", "THD"),
    ("active_demand", "demand"),
    ("active_import", "import"),
    ("active_export", "export"),
];
