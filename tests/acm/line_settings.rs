use wattbus::{
    Bus, Endpoint, ErrorKind,
    meters::{LineFormat, acm::LineSettings},
    protocol::Framing,
    sim::{self, Fault},
};

use super::*;

type Change = fn(&mut LineSettings);
type Writes = &'static [(u16, u16)];

async fn bench(communication: u16, rate_set: u16) -> Bench<Literal> {
    Bench::new(Literal::three_phase().with(714, &[communication]).with(5120, &[rate_set])).await
}

#[tokio::test(start_paused = true)]
async fn every_format_and_both_sets_of_rates_are_read() {
    for (communication, rate_set, expected) in [
        (0x0001, 0, (1, LineFormat::Even, 19_200)),
        (0x0902, 0, (2, LineFormat::Odd, 9600)),
        (0x1203, 0, (3, LineFormat::NoneTwoStop, 4800)),
        (0x1B04, 2, (4, LineFormat::NoneTwoStop, 2400)),
        (0x0405, 1, (5, LineFormat::None, 19_200)),
        (0x0D06, 1, (6, LineFormat::None, 38_400)),
        (0x1607, 1, (7, LineFormat::None, 57_600)),
        (0x1FF7, 1, (247, LineFormat::None, 115_200)),
    ] {
        let line = bench(communication, rate_set).await.converter.line_settings().await.unwrap();
        assert_eq!((line.address, line.format, line.baud), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn each_change_writes_only_the_registers_that_it_needs() {
    let cases: [(u16, Change, Writes); 8] = [
        (0, |line| line.address = 247, &[(714, 0x08F7)]),
        (0, |line| line.format = LineFormat::Odd, &[(714, 0x0901)]),
        (0, |line| line.format = LineFormat::NoneTwoStop, &[(714, 0x0A01)]),
        (0, |line| line.format = LineFormat::None, &[(714, 0x0C01)]),
        (0, |line| line.baud = 38_400, &[(5120, 1)]),
        (0x10, |line| line.baud = 115_200, &[(714, 0x1801), (5120, 0x11)]),
        (1, |line| line.baud = 19_200, &[(714, 0x0001)]),
        (1, |line| line.baud = 4800, &[(714, 0x1001), (5120, 0)]),
    ];
    for (rate_set, change, writes) in cases {
        let bench = bench(0x0801, rate_set).await;
        let line = bench.converter.update_line_settings(change).await.unwrap();
        assert_eq!(bench.writes(), applied(writes));
        assert_eq!(bench.converter.line_settings().await.unwrap(), line);
    }
}

#[tokio::test(start_paused = true)]
async fn what_the_converter_cannot_do_is_refused() {
    let cases: [(Change, &str); 4] = [
        (|line| line.address = 0, "`address` cannot be 0"),
        (|line| line.address = 248, "`address` cannot be 248"),
        (|line| line.baud = 1200, "`baud` cannot be 1200"),
        (|line| line.format = LineFormat::Other(9), "`format` cannot be 9"),
    ];
    let bench = bench(0x0001, 0).await;
    for (change, text) in cases {
        let error = bench.converter.update_line_settings(change).await.unwrap_err();
        assert!(error.to_string().contains(text), "{error}");
        assert_eq!(bench.writes(), []);
    }
}

#[tokio::test(start_paused = true)]
async fn the_result_gives_the_endpoint_to_reconnect_by() {
    let change: Change = |line| (line.baud, line.format) = (57_600, LineFormat::Odd);
    let line = bench(0x0001, 0).await.converter.update_line_settings(change).await.unwrap();
    let url = |url: &str| line.apply_to(url.parse::<Endpoint>().unwrap()).to_string();
    assert_eq!(url("rtu://COM3?parity=even"), "rtu://COM3?baud=57600&parity=odd");
    assert_eq!(url("tcp://127.0.0.1:502"), "tcp://127.0.0.1:502");
}

#[tokio::test(start_paused = true)]
async fn the_converter_is_found_at_its_new_address() {
    let simulator = Simulator::new();
    simulator.add(5, sim::Acm::new());
    let bus = Bus::open(simulator.endpoint(Framing::Rtu)).await.unwrap();
    let converter = Acm::connect(bus.unit(5)).await.unwrap();
    assert_eq!(converter.line_settings().await.unwrap().address, 5);
    let line = converter.update_line_settings(|line| line.address = 9).await.unwrap();
    assert_eq!(converter.snapshot().await.unwrap_err().kind(), ErrorKind::Timeout);

    bus.close().await;
    let bus = Bus::open(line.apply_to(bus.endpoint().clone())).await.unwrap();
    let converter = Acm::connect(bus.unit(line.address)).await.unwrap();
    assert_eq!(converter.line_settings().await.unwrap(), line);
}

#[tokio::test(start_paused = true)]
async fn an_unanswered_reset_says_where_the_converter_may_be() {
    let bench = bench(0x0001, 0).await;
    // Both registers are read twice; one is written and read back.
    bench.simulator.inject_after(6, Fault::LostReply);
    let error = bench.converter.update_line_settings(|line| line.address = 9).await.unwrap_err();
    assert_eq!(error.hint(), Some("it may now be unit 9 at 19200 8e1"));
}

#[tokio::test(start_paused = true)]
async fn half_a_baud_rate_is_not_put_in_force() {
    let bench = bench(0x0001, 0).await;
    bench.simulator.inject_after(5, Fault::Refused(Exception::IllegalValue));
    let error = bench.converter.update_line_settings(|line| line.baud = 57_600).await.unwrap_err();
    assert_eq!(error.written(), [714]);
    assert_eq!(bench.writes(), [Request::WriteRegister(714, 0x1001)]);
}
