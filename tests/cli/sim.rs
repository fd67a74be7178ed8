//! `wattbus sim`.

use wattbus::{Bus, Exception, Model, units::Volts};

use crate::support::*;

async fn serve(arguments: &str) -> (Running, String) {
    let mut sim = Running::start(command(&format!("sim {arguments}")));
    let url = sim.line().await;
    (sim, url)
}

#[tokio::test]
async fn it_prints_where_it_listens_and_serves_each_model_until_ctrl_c() {
    let (sim, url) = serve("tcp://127.0.0.1:0").await;
    let bus = Bus::connect(&format!("{url}?timeout=20s")).await.unwrap();
    for (unit, &model) in (1..=6).zip(Model::ALL) {
        assert_eq!(Model::detect(&bus.unit(unit)).await.unwrap().model(), Some(model));
    }
    assert!(
        bus.unit(7)
            .report_server_id()
            .await
            .is_err_and(|error| error.exception() == Some(Exception::GatewayNoResponse))
    );
    sim.signal("INT").await;
    sim.end().await.only_says(0, "acuvim-ii@1");
}

#[tokio::test]
async fn by_default_it_listens_on_loopback() {
    assert!(run("sim --help").await.ok().contains("[default: tcp://127.0.0.1:5020]"));
}

#[tokio::test]
async fn it_makes_its_own_pseudo_terminal() {
    let (_sim, url) = serve("--pty --meter acuvim-ii@17 --meter acm@2 --load dead").await;
    assert!(url.starts_with("rtu:///dev/"));
    let bus = Bus::connect(&format!("{url}?timeout=20s")).await.unwrap();
    let meter = Model::AcuvimII.connect(bus.unit(17)).await.unwrap();
    assert_eq!(meter.snapshot().await.unwrap().voltage.a, Some(Volts(0.0)));
    Model::Acm.connect(bus.unit(2)).await.unwrap();
}

#[tokio::test]
async fn age_fills_the_logs() {
    let (_sim, url) = serve("rtu+tcp://127.0.0.1:0 --meter acuvim-ii --age 1d").await;
    let log = run(&format!("log {url}?timeout=20s --meter acuvim-ii --format json")).await;
    assert_eq!(log.lines().len(), 2 * 96);
}

#[tokio::test]
async fn the_same_seed_gives_the_same_faults() {
    let refusals = async |seed: u32| {
        let faults = format!("--faults 50% --fault refused --seed {seed}");
        let (_sim, url) = serve(&format!("tcp://127.0.0.1:0 --meter acuvim-ii {faults}")).await;
        let client = Bus::connect(&format!("{url}?retries=0&timeout=20s")).await.unwrap().unit(1);
        let mut refusals = Vec::new();
        for _ in 0..32 {
            let outcome = client.read_holding_registers(0x4000, 2).await;
            refusals.push(outcome.err().map(|error| error.exception()));
        }
        refusals
    };
    let first = refusals(1).await;
    assert!(first.contains(&None) && first.contains(&Some(Some(Exception::Busy))));
    assert_eq!(refusals(1).await, first);
    assert_ne!(refusals(2).await, first);
}

#[tokio::test]
async fn a_port_that_is_taken_is_a_failure() {
    Site::new().await.run("sim URL").await.only_says(1, "cannot listen on 127.0.0.1");
}

#[tokio::test]
async fn it_serves_ascii_and_udp() {
    for (arguments, scheme) in [
        ("--pty --ascii", "ascii:///dev/"),
        ("ascii+tcp://127.0.0.1:0", "ascii+tcp://"),
        ("udp://127.0.0.1:0", "udp://"),
    ] {
        let (_sim, url) = serve(arguments).await;
        assert!(url.starts_with(scheme), "{url}");
        run(&format!("raw {url}?timeout=20s 03 0x4000")).await.ok();
    }
    run("sim --ascii").await.only_says(2, "--pty");
}

#[tokio::test]
async fn every_meter_can_be_miswired() {
    let (_sim, url) = serve("tcp://127.0.0.1:0 --miswire reversed-current:b").await;
    let bus = Bus::connect(&format!("{url}?timeout=20s")).await.unwrap();
    for (unit, &model) in (1..=6).zip(Model::ALL) {
        let power =
            model.connect(bus.unit(unit)).await.unwrap().snapshot().await.unwrap().active_power;
        assert!(power.a.unwrap().0 > 0.0 && power.b.unwrap().0 < 0.0, "{model}: {power:?}");
    }
    run("sim --miswire reversed-curent:b").await.only_says(2, "reversed-current");
}
