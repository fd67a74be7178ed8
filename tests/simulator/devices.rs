//! `Registers`, and devices of one's own.

use wattbus::{
    Bus,
    Exception::{self, *},
    protocol::{FileRecords, FileSpan, Framing, Request, Response, Span},
    sim::{Answer, Context, Registers, SimulatedDevice, Simulator},
};

fn refusal<T: std::fmt::Debug>(result: wattbus::Result<T>) -> Exception {
    result.unwrap_err().exception().unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_refused_request_writes_nothing() {
    let simulator = Simulator::new();
    let before = Registers::new().with(0, &[1]).with_file(4, 0, &[1]);
    let device = simulator.add(1, before.clone());
    let client = simulator.connect().await.unwrap().unit(1);
    assert_eq!(
        refusal(client.read_write_registers(Span::new(9, 1), 0, &[7]).await),
        IllegalAddress
    );
    for missing in [FileRecords::new(4, 1, &[7]), FileRecords::new(5, 0, &[7])] {
        let runs = [FileRecords::new(4, 0, &[7]), missing];
        assert_eq!(refusal(client.write_file_records(&runs).await), IllegalAddress);
    }
    assert_eq!(device.with(|after| after.clone()), before);
}

#[tokio::test(start_paused = true)]
async fn registers_have_only_the_functions_that_they_were_given_data_for() {
    let simulator = Simulator::new();
    simulator.add(1, Registers::new().with_queue(0, &[0; 31]).with_queue(1, &[0; 32]));
    let client = simulator.connect().await.unwrap().unit(1);
    assert_eq!(refusal(client.read_exception_status().await), IllegalFunction);
    assert_eq!(refusal(client.get_comm_event_log().await), IllegalFunction);
    assert_eq!(refusal(client.read_file_records(&[FileSpan::new(1, 0, 1)]).await), IllegalFunction);
    assert_eq!(client.read_fifo_queue(0).await.unwrap(), [0; 31]);
    assert_eq!(refusal(client.read_fifo_queue(1).await), IllegalValue);
    assert_eq!(refusal(client.read_fifo_queue(2).await), IllegalAddress);
}

/// Answers any custom request with its function code and its data.
struct Mirror;

impl SimulatedDevice for Mirror {
    fn answer(&mut self, request: &Request, _: &Context) -> Answer {
        match request {
            Request::Custom { function, data, .. } => {
                Answer::Reply(Response::Bytes([&[*function], &data[..]].concat()))
            }
            _ => Answer::Silence,
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_device_may_give_the_rarer_codes_layouts_of_its_own() {
    let simulator = Simulator::new();
    simulator.add(1, Mirror);
    for framing in [Framing::Rtu, Framing::Tcp] {
        let client = Bus::open(simulator.endpoint(framing)).await.unwrap().unit(1);
        for function in [0x07, 0x0B, 0x0C, 0x14, 0x15, 0x18] {
            for data in [&[][..], &[4, 0xDE], &[7, 6, 0, 4, 0, 1, 0, 2]] {
                let reply = client.custom(function, data, 1 + data.len()).await.unwrap();
                assert_eq!(reply, [&[function], data].concat());
            }
        }
    }
}
