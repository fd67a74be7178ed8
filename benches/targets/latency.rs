//! What pipelining and function 65H save when each reply takes 20 ms.

use std::time::Duration;

use tokio::task::JoinSet;
use tokio_modbus::{Slave, client::Reader};
use wattbus::{Accura3500, Bus, MeterOptions, Model, sim::Simulator};

use crate::{report::*, words};

pub fn run() {
    block_on(async {
        let simulator = Simulator::with(2, Model::Accura3500);
        simulator.add(1, words::acuvim_ii());
        simulator.set_latency(Duration::from_millis(20));
        let server = simulator.serve(&"tcp://127.0.0.1:0".parse().unwrap()).await.unwrap();

        let address = server.endpoint().to_string().trim_start_matches("tcp://").parse().unwrap();
        let mut peer = tokio_modbus::client::tcp::connect_slave(address, Slave(1)).await.unwrap();
        let one_by_one = seconds_each(50, async || {
            drop(peer.read_holding_registers(0x4000, 100).await.unwrap().unwrap())
        })
        .await;
        let bus = Bus::open(server.endpoint().clone().in_flight(8)).await.unwrap();
        let all = seconds_each(1, async || {
            let read = |client: wattbus::Client| async move {
                client.read_holding_registers(0x4000, 100).await.unwrap()
            };
            (0..400).map(|_| read(bus.unit(1))).collect::<JoinSet<_>>().join_all().await;
        });
        let pipelined = all.await / 400.0;
        let what = "100-register reads: in_flight=8, over tokio-modbus";
        report(
            what,
            one_by_one / pipelined,
            Target::AtLeast(6.0),
            format_args!("{:.0} reads a second", 1.0 / pipelined),
        );

        let waveform = async |multi_block, count| {
            let client = Bus::open(server.endpoint().clone()).await.unwrap().unit(2);
            let meter =
                Accura3500::connect_with(client, MeterOptions::default().multi_block(multi_block))
                    .await
                    .unwrap();
            meter.waveform().await.unwrap();
            seconds_each(count, async || drop(meter.waveform().await.unwrap())).await
        };
        let (fast, slow) = (waveform(true, 20).await, waveform(false, 2).await);
        report(
            "Accura waveforms: 65H, over 03",
            slow / fast,
            Target::AtLeast(20.0),
            format_args!("{:.0} ms and {:.0} ms", 1e3 * fast, 1e3 * slow),
        );
    });
}
