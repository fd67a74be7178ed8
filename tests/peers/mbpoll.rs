//! mbpoll, which is built on libmodbus, reads and writes the simulator.

use tokio::process::Command;
use wattbus::{
    AcuvimII, Endpoint, Model,
    sim::{Load, Simulator},
    units::{Amperes, Degrees, Volts},
};

use crate::output_of;

fn simulator() -> Simulator {
    let simulator = Simulator::new();
    let device = simulator.add_model(17, Model::AcuvimII);
    device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(0.0)));
    simulator
}

/// One poll of unit 17, with addresses from 0 and the high word first.
fn mbpoll(arguments: &str) -> Command {
    let mut command = Command::new("mbpoll");
    command.args("-1 -0 -B -a 17 -o 5".split(' ').chain(arguments.split(' ')));
    command
}

async fn floats(link: &str, address: u16, count: u16) -> Vec<f64> {
    let output =
        output_of(&mut mbpoll(&format!("-t 4:float -r {address} -c {count} {link}"))).await;
    let values = output.lines().filter_map(|line| line.strip_prefix('[')?.split_once("]:"));
    values.map(|(_, value)| value.trim().parse().unwrap()).collect()
}

async fn exercise(simulator: &Simulator, link: &str) {
    assert_eq!(floats(link, 0x4000, 4).await, [50.0, 230.0, 230.0, 230.0]);
    assert_eq!(floats(link, 0x4012, 3).await, [100.0, 100.0, 100.0]);
    assert_eq!(floats(link, 0x4022, 1).await, [69_000.0]);

    output_of(&mut mbpoll(&format!("-r {} {link} 800 1", 0x1008))).await;
    let meter = AcuvimII::connect(simulator.connect().await.unwrap().unit(17)).await.unwrap();
    let ratios = meter.ratios().await.unwrap();
    assert_eq!((ratios.ct1, ratios.ct2), (Amperes(800.0), Amperes(1.0)));

    let refused = mbpoll(&format!("-r {} {link}", 0x3000)).output().await.unwrap();
    let complaint = String::from_utf8_lossy(&refused.stderr);
    assert!(complaint.contains("Illegal data address"), "{refused:?}");
}

#[tokio::test]
#[ignore = "needs mbpoll"]
async fn mbpoll_reads_and_writes_the_simulator_over_tcp() {
    let simulator = simulator();
    let server = simulator.serve(&Endpoint::tcp("127.0.0.1", 0)).await.unwrap();
    let url = server.endpoint().to_string();
    let (_, port) = url.rsplit_once(':').unwrap();
    exercise(&simulator, &format!("-m tcp -p {port} 127.0.0.1")).await;
}

#[tokio::test]
#[ignore = "needs mbpoll"]
async fn mbpoll_reads_and_writes_the_simulator_over_rtu() {
    let simulator = simulator();
    let server = simulator.serve_pseudo_terminal().unwrap();
    let path = server.endpoint().to_string().replace("rtu://", "");
    exercise(&simulator, &format!("-m rtu -b 19200 -P none {path}")).await;
}
