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
