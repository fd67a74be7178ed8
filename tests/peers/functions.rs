//! The rarer functions on every framing, with pymodbus at either end.

use wattbus::{
    Bus, Endpoint,
    protocol::{FileRecords, FileSpan, Framing},
    server::{Gateway, GatewayOptions},
    sim::{Registers, Simulator},
};

use crate::{
    PATIENCE, output_of,
    python::{SCHEMES, script, serve, with_identity},
};

#[tokio::test]
#[ignore = "needs pymodbus"]
async fn their_server_understands_our_client() {
    for scheme in SCHEMES {
        let (_server, url) = serve(scheme).await;
        let bus = Bus::open(url.parse::<Endpoint>().unwrap().timeout(PATIENCE)).await.unwrap();
        let client = bus.unit(17);
        client.write_registers(0x1008, &[800]).await.unwrap();
        assert_eq!(client.read_holding_registers(0x1008, 2).await.unwrap(), [800, 5]);

        // A bit for each of its counters that is not 0, the first being the count of messages.
        assert_eq!(client.read_exception_status().await.unwrap(), 1, "{scheme}");
        assert_eq!(client.get_comm_event_counter().await.unwrap().event_count, 0);
        let log = client.get_comm_event_log().await.unwrap();
        assert_eq!(
            (log.status, log.event_count, log.message_count, log.events),
            (0, 0, 289, vec![4])
        );

        // Its files and queues hold fixed values.
        let records = client.read_file_records(&[FileSpan::new(4, 1, 10); 2]).await.unwrap();
        let texts: Vec<_> =
            records.iter().map(|words| wattbus::codec::decode_text(words)).collect();
        assert_eq!(texts, ["SERVER DUMMY RECORD."; 2]);
        let runs = [FileRecords::new(4, 7, &[0x06AF, 0x04BE]), FileRecords::new(3, 0, &[1])];
        client.write_file_records(&runs).await.unwrap();
        assert_eq!(client.read_fifo_queue(0x04DE).await.unwrap(), [0, 1, 2, 3]);

        client.diagnostics(4, 0).await.unwrap();
        assert_eq!(bus.stats().timeouts, 0, "{scheme}");
    }
}

fn simulator() -> Simulator {
    let registers = Registers::new()
        .with(0, &[7, 0])
        .with_exception_status(0x6D)
        .with_event_log(264, 289, &[0x20, 0])
        .with_file(4, 1, &[0x0DFE, 0])
        .with_file(3, 9, &[0x33CD])
        .with_queue(0x04DE, &[440, 4740]);
    let simulator = Simulator::new();
    simulator.add(17, registers);
    simulator
}

async fn their_client_uses(url: &str) {
    let expected = "03 [7, 4660]\n83 2\n07 109\n0B 264\n0C 264 289 [32, 0]\n14 0dfe06af 33cd\n";
    let queue = if url.starts_with("rtu") { "" } else { "18 [440, 4740]\n" };
    assert_eq!(output_of(&mut script("master.py", url)).await, [expected, queue].concat(), "{url}");
}

#[tokio::test]
#[ignore = "needs pymodbus"]
async fn our_simulator_understands_their_client() {
    for &scheme in SCHEMES {
        let simulator = simulator();
        let server = match scheme {
            "rtu" => simulator.serve_pseudo_terminal(),
            "ascii" => simulator.serve_ascii_pseudo_terminal(),
            _ => {
                simulator
                    .serve(&with_identity(&format!("{scheme}://127.0.0.1:0")).parse().unwrap())
                    .await
            }
        };
        let server = server.unwrap();
        their_client_uses(&server.endpoint().to_string()).await;
    }
}

#[tokio::test]
#[ignore = "needs pymodbus"]
async fn our_gateway_understands_their_client() {
    let bus = Bus::open(simulator().endpoint(Framing::Rtu).timeout(PATIENCE)).await.unwrap();
    let options = GatewayOptions::default().writes(true);
    let gateway = Gateway::listen(([127, 0, 0, 1], 0).into(), bus, options).await.unwrap();
    their_client_uses(&format!("tcp://{}", gateway.address())).await;
}
