//! Other masters on a bus that is being polled.

use wattbus::{
    Bus, Exception, Model,
    sim::{Registers, Simulator},
};

use crate::{cli, support::*};

async fn master(service: &Service) -> Bus {
    let status = service.get("/api/status").await.json();
    let address = status["buses"][0]["gateway"]["address"].as_str().unwrap();
    Bus::connect(&format!("tcp://{address}?timeout=60s&retries=0")).await.unwrap()
}

#[tokio::test]
async fn masters_take_turns_with_the_polling_of_a_serial_line() {
    let simulator = Simulator::with(1, Model::AcuvimII);
    let devices = [7, 8].map(|unit| simulator.add(unit, Registers::new().with(0, &[unit.into()])));
    let line = simulator.serve_pseudo_terminal().unwrap();
    let bus =
        format!("[bus.panel]\nurl = '{}?timeout=3s'\ngateway = '127.0.0.1:0'\n", line.endpoint());
    let folder = Folder::new();
    folder.write("site.toml", bus + &meter("main", 1));
    let service = folder.serve().await;

    let read_own = async |unit: u8| {
        let client = master(&service).await.unit(unit);
        for _ in 0..30 {
            assert_eq!(client.read_holding_registers(0, 1).await.unwrap(), [u16::from(unit)]);
        }
    };
    tokio::join!(read_own(7), read_own(8), service.until_delivered("history", 3));

    let master = master(&service).await;
    let silent = master.unit(9).read_holding_registers(0, 1).await.unwrap_err();
    assert_eq!(silent.exception(), Some(Exception::GatewayNoResponse));
    let refused = master.unit(7).write_register(0, 1).await.unwrap_err();
    assert_eq!(refused.exception().map(Exception::code), Some(1));
    assert_eq!(cli::writes(&devices[0]), []);
}

#[tokio::test]
async fn a_bus_with_no_meter_can_be_written_once_that_is_allowed() {
    let (site, _) = cli::Site::with(Registers::new().with(0, &[0])).await;
    let folder = Folder::new();
    let bus = format!("[bus.plc]\nurl = '{}'\ngateway = '127.0.0.1:0'\n", site.url);
    folder.write("site.toml", bus + "gateway_writes = true");
    let service = folder.serve().await;
    master(&service).await.unit(1).write_register(0, 42).await.unwrap();
    assert_eq!(site.client().await.read_holding_registers(0, 1).await.unwrap(), [42]);
    service.stop().await;
}

#[tokio::test]
async fn units_0_and_255_of_a_modbus_tcp_bus_are_forwarded() {
    let (site, folder) = (cli::Site::new().await, Folder::new());
    folder
        .write("site.toml", format!("[bus.plc]\nurl = '{}'\ngateway = '127.0.0.1:0'\n", site.url));
    let service = folder.serve().await;
    for unit in [0, 255] {
        site.simulator.add(unit, Registers::new().with(0, &[7]));
        let client = master(&service).await.unit(unit);
        assert_eq!(client.read_holding_registers(0, 1).await.unwrap(), [7]);
    }
}
