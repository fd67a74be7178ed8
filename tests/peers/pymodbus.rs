//! The library, the example and the command read a pymodbus server.

use std::{collections::BTreeMap, path::Path};

use tokio::process::Command;
use wattbus::{AcuvimII, Bus, Exception, Model};

use crate::{output_of, python::serve};

const WATTBUS: &str = env!("CARGO_BIN_EXE_wattbus");

/// The script's secondary values, times 100 for voltage, 120 for current and 12,000 for both.
const PRIMARY: [(&str, f64); 31] = [
    ("frequency", 50.0),
    ("voltage.a", 6350.0),
    ("voltage.b", 6325.0),
    ("voltage.c", 6375.0),
    ("line_voltage.ab", 11_000.0),
    ("line_voltage.bc", 10_950.0),
    ("line_voltage.ca", 11_050.0),
    ("current.a", 300.0),
    ("current.b", 270.0),
    ("current.c", 330.0),
    ("active_power.a", 1_800_000.0),
    ("active_power.b", -1_560_000.0),
    ("active_power.c", 1_920_000.0),
    ("active_power_total", 2_160_000.0),
    ("reactive_power.a", 600_000.0),
    ("reactive_power.b", 660_000.0),
    ("reactive_power.c", -720_000.0),
    ("reactive_power_total", 540_000.0),
    ("apparent_power.a", 1_896_000.0),
    ("apparent_power.b", 1_692_000.0),
    ("apparent_power.c", 2_052_000.0),
    ("apparent_power_total", 5_640_000.0),
    ("power_factor.a", 0.9375),
    ("power_factor.b", -0.875),
    ("power_factor.c", 0.75),
    ("power_factor_total", 0.5),
    ("energy.active_import", 1_481_472_000.0),
    ("energy.active_export", 9_468_000.0),
    ("energy.reactive_import", 786_444_000.0),
    ("energy.reactive_export", 504_000.0),
    ("energy.apparent", 2_400_000_000.0),
];

#[track_caller]
fn assert_primary<'a>(readings: impl IntoIterator<Item = (&'a str, f64)>) {
    assert_eq!(BTreeMap::from_iter(readings), BTreeMap::from(PRIMARY));
}

async fn read_by_library(transport: &str) {
    let (_server, url) = serve(transport).await;
    let client = Bus::connect(&url).await.unwrap().unit(17);
    let meter = AcuvimII::connect(client.clone()).await.unwrap();
    let readings = meter.snapshot().await.unwrap().readings();
    assert_primary(readings.iter().map(|each| (&*each.name, each.value.as_f64().unwrap())));

    let refusal = client.read_holding_registers(0x3000, 1).await.unwrap_err();
    assert_eq!(refusal.exception(), Some(Exception::IllegalAddress));
    assert_eq!(Model::detect(&client).await.unwrap().model(), Some(Model::AcuvimII));
}

async fn read_by_example(transport: &str) {
    let (_server, url) = serve(transport).await;
    let example = Path::new(WATTBUS).with_file_name("examples").join("read");
    let output = output_of(Command::new(example).args([&url, "acuvim-ii", "17"])).await;
    assert_primary(output.lines().map(|line| {
        let words: Vec<&str> = line.split(' ').collect();
        (words[0], words[2].parse().unwrap())
    }));
}

async fn read_by_command(transport: &str) {
    let (_server, url) = serve(transport).await;
    let arguments = ["read", &url, "--meter", "acuvim-ii@17", "--format", "json"];
    let output = output_of(Command::new(WATTBUS).args(arguments)).await;
    let json: serde_json::Value = serde_json::from_str(&output).unwrap();
    let readings = json["readings"].as_array().unwrap().iter();
    assert_primary(
        readings.map(|each| (each["name"].as_str().unwrap(), each["value"].as_f64().unwrap())),
    );
}

#[tokio::test]
#[ignore = "needs pymodbus"]
async fn the_library_gives_primary_values_over_tcp() {
    read_by_library("tcp").await;
}

#[tokio::test]
#[ignore = "needs pymodbus"]
async fn the_library_gives_primary_values_over_rtu() {
    read_by_library("rtu").await;
}

#[tokio::test]
#[ignore = "needs pymodbus"]
async fn the_command_prints_primary_values_on_the_other_framings() {
    for scheme in &crate::python::SCHEMES[2..] {
        read_by_command(scheme).await;
    }
}

#[tokio::test]
#[ignore = "needs pymodbus and the built examples"]
async fn the_example_prints_primary_values_over_tcp() {
    read_by_example("tcp").await;
}

#[tokio::test]
#[ignore = "needs pymodbus and the built examples"]
async fn the_example_prints_primary_values_over_rtu() {
    read_by_example("rtu").await;
}

#[tokio::test]
#[ignore = "needs pymodbus"]
async fn the_command_prints_primary_values_over_tcp() {
    read_by_command("tcp").await;
}

#[tokio::test]
#[ignore = "needs pymodbus"]
async fn the_command_prints_primary_values_over_rtu() {
    read_by_command("rtu").await;
}
