//! The releases' commands, flags, exit statuses, and register, reading and JSON names.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsString,
    fs,
    time::Duration,
};

use serde_json::Value;
use wattbus::Registry;

use crate::{LAST_RELEASE, RELEASES, fixture, released, run_program, support::*};

const MODELS: &str = "\
    acuvim-ii acuvim-l-legacy acuvim-l-v3 acm accura-3500 accura-3500-old acuvim-ii-v3 acuvim-l-v4 \
    sunspec eastron-sdm630 eastron-sdm72 eastron-sdm120 eastron-sdm230 gavazzi-em340 gavazzi-em540 \
    gavazzi-em24 gavazzi-em24-ethernet abb-b23 siemens-pac2200 siemens-pac3200 janitza-umg96rm \
    schneider-iem3000 schneider-pm5000 socomec-countis-e23 pzem-016";

/// Calls whose exit status and JSON keys are promised. Unit 1 is an Acuvim II, and 5 an Accura.
const CALLS: [&str; 18] = [
    "read URL -m acuvim-ii",
    "read URL -m auto@5 --block measurements",
    "poll URL -m acuvim-ii --count 1",
    "get URL -m acuvim-ii ct1",
    "set URL -m acuvim-ii ct1=800 --dry-run",
    "scan URL --units 1 --quick",
    "raw URL read-holding 0x1005 2",
    "map acm",
    "models",
    "check URL -m acuvim-ii",
    "read URL -m acm@9",
    "read URL -m acm",
    "read URL -m acuvim",
    "get URL -m acuvim-ii no_such_name",
    "set URL -m acuvim-ii ct1=0",
    "set URL -m acuvim-ii clear_energy",
    "raw URL read-holding 0xFFF0 2",
    "events URL -m acm@4",
];

/// Each name, with its numbers made `#`, and how many there are of that form.
#[derive(Default)]
struct Names(BTreeMap<String, BTreeSet<String>>);

impl Names {
    fn add(&mut self, kind: &str, name: &str) {
        let part = |part| if str::parse::<u32>(part).is_ok() { "#" } else { part };
        let form: Vec<_> = name.split('.').map(part).collect();
        self.0.entry(format!("{kind} {}", form.join("."))).or_default().insert(name.into());
    }

    fn add_keys(&mut self, kind: &str, path: &str, json: &Value) {
        match json {
            Value::Array(items) => items.iter().for_each(|item| self.add_keys(kind, path, item)),
            Value::Object(fields) => fields.iter().for_each(|(key, value)| {
                self.add(kind, &format!("{path}/{key}"));
                self.add_keys(kind, &format!("{path}/{key}"), value);
            }),
            _ => {}
        }
    }

    fn add_named(&mut self, kind: &str, rows: &Value) {
        for row in rows.as_array().unwrap() {
            let unit = row["unit"].as_str().unwrap_or("-");
            self.add(&format!("{kind} {unit}"), row["name"].as_str().unwrap());
        }
    }
}

/// The first word of each line of a section of `--help`, and any `--flag` right after it.
fn listed(help: &str, section: &str) -> Vec<String> {
    let lines = help.lines().skip_while(|line| *line != section).skip(1);
    let lines = lines.take_while(|line| line.is_empty() || line.starts_with(' '));
    let entries = lines.filter(|line| !line.starts_with(&" ".repeat(8)));
    let names = |line: &str| {
        let words = line.split_whitespace().enumerate();
        let words = words.take_while(|(at, word)| *at == 0 || word.starts_with("--"));
        words.map(|(_, word)| word.trim_end_matches(',').to_owned()).collect::<Vec<_>>()
    };
    entries.flat_map(names).filter(|name| name != "help").collect()
}

async fn names_of(program: &OsString) -> Names {
    let mut names = Names::default();
    let mut commands = vec![String::new()];
    while let Some(command) = commands.pop() {
        let help =
            run_program(program, &format!("{} --help", command.replace(" raw ", " raw URL ")))
                .await
                .stdout;
        listed(&help, "Options:")
            .iter()
            .for_each(|flag| names.add(&format!("flag{command}"), flag));
        let below = [listed(&help, "Commands:"), listed(&help, "Functions:")].concat();
        commands.extend(below.iter().map(|sub| format!("{command} {sub}")));
    }

    let site = Site::new().await;
    let ask = async |line: &str| {
        run_program(program, &format!("{} --format json", line.replace("URL", &site.url))).await
    };
    for (model, unit) in MODELS.split(' ').zip((1..=6).chain(11..)) {
        let any_model = Registry::new().get(model).unwrap();
        let device = site.simulator.add_any_model(unit, &any_model);
        device.fast_forward(Duration::from_secs(3600));
        names.add_named(&format!("register {model}"), &ask(&format!("map {model}")).await.json());
        for (kind, options) in [("snapshot", ""), ("reading", "--all")] {
            let report = ask(&format!("read URL -m {model}@{unit} {options}")).await.json();
            // A reading that is also a register is guarded as that.
            let map = any_model.map();
            let registers: BTreeSet<_> = map.registers().map(|register| register.name()).collect();
            let mut readings = report["readings"].as_array().unwrap().clone();
            let (all, is_own) = (readings.len(), |name: &str| !registers.contains(name));
            readings.retain(|reading| is_own(reading["name"].as_str().unwrap()));
            names.add_named(&format!("{kind} {model}"), &readings.into());
            names
                .0
                .insert(format!("{kind} {model} all"), (0..all).map(|n| n.to_string()).collect());
        }
    }
    for call in CALLS {
        let ended = ask(call).await;
        names.add(&format!("status `{call}`"), &format!("is {:?}", ended.status));
        for json in ended.stdout.lines().filter_map(|line| serde_json::from_str(line).ok()) {
            names.add_keys(&format!("json `{call}`"), "", &json);
        }
    }
    names
}

#[tokio::test]
async fn every_name_and_flag_of_the_releases_remains() {
    if let Some(program) = released() {
        let line = |(form, all): (&String, &BTreeSet<_>)| format!("{} {form}\n", all.len());
        let path = fixture(LAST_RELEASE, "names.txt");
        fs::write(&path, names_of(&program).await.0.iter().map(line).collect::<String>()).unwrap();
    }
    let now = names_of(&env!("CARGO_BIN_EXE_wattbus").into()).await;
    let promised =
        RELEASES.map(|it| fs::read_to_string(fixture(it, "names.txt")).unwrap()).concat();
    let is_lost = |line: &&str| {
        let (count, form) = line.split_once(' ').unwrap();
        now.0.get(form).map_or(0, BTreeSet::len) < count.parse().unwrap()
    };
    let lost: Vec<_> = promised.lines().filter(is_lost).collect();
    assert!(promised.lines().count() > 1000 && lost.is_empty(), "lost: {lost:#?}");
}
