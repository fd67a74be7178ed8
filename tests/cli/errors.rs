//! Wrong calls exit with 2, failures with 1, and both name their cause.

use wattbus::{Model, sim::Registers};

use crate::support::*;

#[tokio::test]
async fn a_wrong_call_is_refused_before_any_request() {
    let (site, device) = Site::of(Model::AcuvimII).await;
    for (line, cause) in [
        ("", "Usage: wattbus"),
        ("raed", "'read'"),
        ("read URL", "--meter"),
        ("read 127.0.0.1 --meter acm", "it has no scheme"),
        ("read URL&timeot=1s --meter acm", "did you mean `timeout`?"),
        ("read URL --meter acuvim2", "did you mean `acuvim-ii`?"),
        ("read URL --meter acm@256", "no unit id from 0 to 255"),
        ("read URL --meter acuvim-ii --block enrgy", "did you mean `energy`?"),
        ("read URL --meter acuvim-ii --format xml", "table, json, csv"),
        ("poll URL --meter acuvim-ii --every 0s", "above zero"),
        ("poll URL --meter acuvim-ii --every 5", "with its unit"),
        ("poll URL --meter acuvim-ii --every 1us", "at least 1 ms"),
        ("poll URL --meter acuvim-ii --count 0", "--count"),
        ("poll URL --meter acuvim-ii --meter acm", "unit 1 is given twice"),
        ("get URL --meter acuvim-ii bauf", "did you mean `settings.baud`?"),
        ("get URL --meter acuvim-ii clear_energy", "is a command"),
        ("set URL --meter acuvim-ii ct11=800", "did you mean `settings.ct1`?"),
        ("set URL --meter acuvim-ii pt1=400 ct1=0", "it takes 1 to 50000 A"),
        ("set URL --meter acuvim-ii ct1=5V", "cannot be `5V`"),
        ("set URL --meter acuvim-ii ct1", "needs a value"),
        ("set URL --meter acuvim-ii ct1=1 settings.ct1=2", "given twice"),
        ("set URL --meter acuvim-ii demand_method=termal", "did you mean `thermal`?"),
        ("set URL --meter acuvim-ii frequency=60", "is read-only"),
        ("set URL --meter acuvim-ii clear_energy=no", "takes no value"),
        (
            "set URL --meter accura-3500 set_digital_output.module=1",
            "`set_digital_output.channel` must be given",
        ),
        ("log URL --meter acm", "wattbus cannot read the logs of this model (acm)"),
        ("log URL --meter acuvim-ii --log 4", "the logs are 1, 2 and 3"),
        ("events URL --meter acm", "wattbus cannot read the events of this model"),
        ("waveform URL --meter acuvim-ii", "wattbus cannot read the waveforms of this model"),
        ("read URL --meter acuvim-ii --interval 1min", "wattbus cannot read the intervals"),
        ("read URL --meter accura-3500 --interval 2min", "choose from 0.2s, 1s, 5s, 1min"),
        ("read URL --meter accura-3500 --block zzz", "choose from interval, measurements, energy"),
        ("read URL --meter acuvim-ii --block enrgy", "Or choose from measurements, energy"),
        ("set URL --meter acuvim-ii ct1=800 kV", "`settings.ct1` cannot be `800 kV`"),
        ("set URL --meter acuvim-ii clock", "`clock` needs a value"),
        ("set URL --meter acm text=MY PUMP", "needs quotes: 'text=MY PUMP'"),
        ("set URL --meter acm --from no-such-file.toml", "cannot read no-such-file.toml"),
        ("scan URL --baud 9600", "only on a serial port"),
        ("scan URL --units 9-3", "the lower unit id comes first"),
        ("raw URL 03 0x10000", "65536 does not fit u16"),
        ("raw URL 03 0 126", "125"),
        ("raw URL 06 0 70000", "70000 does not fit u16"),
        ("raw URL 06 0 1.5 --as f32", "use write-registers"),
        ("raw URL 10 0 1e99 --as f32", "a number that the type can hold"),
        ("raw URL custom 0x41 123", "two hex digits"),
        ("map acuvim", "acuvim-ii"),
        ("map acm --block setings", "did you mean `settings`?"),
        ("sim tcp://127.0.0.1:0 --meter auto", "name a model"),
        ("sim tcp://127.0.0.1:0 --faults 200%", "from 0% to 100%"),
        ("sim tcp://127.0.0.1:0 --faults 1% --fault nose", "did you mean `noise`?"),
    ] {
        site.run(line).await.only_says(2, cause);
        assert_eq!(device.take_requests(), [], "{line}");
    }
}

#[tokio::test]
async fn a_link_that_cannot_be_opened_is_a_failure() {
    // Bound but not listening, so that nothing else can take the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = socket.local_addr().unwrap();
    for command in ["read URL -m acm", "poll URL -m acm -c 1", "scan URL", "raw URL 03 0"] {
        run(&command.replace("URL", &format!("tcp://{address}"))).await.only_says(1, "refused");
        run(&command.replace("URL", "rtu://no-such-port")).await.only_says(1, "`wattbus ports`");
    }
}

#[tokio::test]
async fn a_silent_unit_is_a_failure_that_says_what_to_check() {
    let server = wattbus::sim::Simulator::new().serve_pseudo_terminal().unwrap();
    for model in ["acuvim-ii", "auto"] {
        let ended =
            run(&format!("read {}?timeout=20ms --meter {model}@9", server.endpoint())).await;
        ended.only_says(1, "unit 9 on /dev/");
        ended.says(1, "check the unit id, 19200 8N1 and A/B wiring");
    }
}

#[tokio::test]
async fn the_wrong_model_gives_an_error_and_no_numbers() {
    let (site, _) = Site::with(literal_acuvim().with(0x1009, &[7])).await;
    site.run("read URL --meter acuvim-ii").await.only_says(1, "CT2 (register 0x1009) holds 7");
    site.run("read URL --meter acm").await.only_says(1, "this is no ACM");
    site.simulator.add(2, Registers::new());
    site.run("read URL --meter auto@2").await.only_says(1, "its model is unknown");
}
