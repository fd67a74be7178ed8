//! `wattbus poll`.

use wattbus::{Model, protocol::Request};

use crate::support::*;

#[tokio::test]
async fn json_has_a_line_for_each_read_of_each_meter() {
    let (site, _) = Site::with(literal_acuvim()).await;
    site.simulator.add_model(2, Model::Acm);
    let line = "poll URL --meter acuvim-ii --meter auto@2 --every 50ms --count 3 --format json";
    let reports = site.run(line).await.json_lines();
    let of = |model: &'static str| reports.iter().filter(move |report| report["meter"] == model);
    assert_eq!((reports.len(), of("acm").filter(|report| report["unit"] == 2).count()), (6, 3));
    assert!(of("acuvim-ii").all(|report| reading(report, "voltage.a")["value"] == 6350.0));
}

#[tokio::test]
async fn csv_has_one_header_and_a_line_for_each_read() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let ended = site.run("poll URL --meter acuvim-ii --every 10ms --count 2 --format csv").await;
    let [header, first, second] = ended.lines()[..] else { panic!("{ended:?}") };
    assert!(header.starts_with("time,meter,unit_id,frequency (Hz),voltage.a (V),"));
    for line in [first, second] {
        assert!(
            line.contains("Z,acuvim-ii,1,50,6350,6325,6375,0,0,0,300,270,null,1800000,-1560000,")
        );
        assert_eq!(line.split(',').count(), header.split(',').count());
    }
}

#[tokio::test]
async fn the_table_lines_up_under_its_header() {
    let (site, _) = Site::with(literal_acuvim()).await;
    site.simulator.add_model(2, Model::Acm);
    let ended = site.run("poll URL --meter acuvim-ii --meter acm@2 --every 10ms --count 2").await;
    let lines = ended.lines();
    assert_eq!(lines.len(), 5);
    assert!(lines.iter().all(|line| line.len() == lines[0].len()), "{}", ended.stdout);
    assert!(ended.stdout.contains("acuvim-ii@1  6.3500 kV  6.3250 kV  6.3750 kV   300.00 A"));
}

#[tokio::test]
async fn a_dead_meter_is_reported_and_does_not_stop_the_others() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let ended = site.run("poll URL -m acuvim-ii -m acm@9 --every 20ms --count 3 -f json").await;
    ended.says(1, "warning: acm@9: unit 9");
    ended.says(1, "no read of acm@9 succeeded");
    assert_eq!(ended.stdout.lines().count(), 3);
}

#[tokio::test]
async fn a_meter_that_is_absent_at_the_start_is_picked_up() {
    for model in ["acuvim-ii", "auto"] {
        let site = Site::new().await;
        let url = site.url.replace("20s", "200ms");
        let mut poll = Running::start(command(&format!("poll {url} -m {model} -e 20ms -f json")));
        poll.hear(&format!("warning: {model}@1")).await;
        site.simulator.add(1, literal_acuvim());
        assert!(poll.line().await.contains(r#""value":6350.0"#));
    }
}

#[tokio::test]
async fn the_others_are_read_while_a_meter_waits_to_be_detected() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let ended = site.run("poll URL -m auto@9 -m acuvim-ii -e 20ms --count 3 -f json").await;
    ended.says(1, "no read of auto@9 succeeded");
    assert_eq!(ended.stderr.matches("warning: auto@9").count(), 3);
    assert_eq!(ended.stdout.lines().count(), 3);

    let mut poll = site.start("poll URL -m auto@9 -m acuvim-ii -e 20ms -f csv");
    assert!(poll.line().await.starts_with("time,"));
    assert!(poll.line().await.contains(",acuvim-ii,1,"));
    site.simulator.add_model(9, Model::Acm);
    for wanted in [",acm,9,", ",acuvim-ii,1,"] {
        let mut line = String::new();
        while !line.contains(wanted) {
            line = poll.line().await;
            assert!(!line.starts_with("time,"));
        }
    }
}

#[tokio::test]
async fn a_link_that_is_down_at_the_start_is_picked_up() {
    for (meter, warning) in [("acuvim-ii", "warning: acuvim-ii@1"), ("auto", "warning: auto@1")] {
        // Bound but not listening, so that the port refuses connections and stays ours.
        let socket = tokio::net::TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let url = format!("tcp://{}?timeout=20s", socket.local_addr().unwrap());
        run(&format!("poll {url} -m {meter} --every 20ms --count 2")).await.only_says(1, warning);

        let mut poll = Running::start(command(&format!("poll {url} -m {meter} -e 20ms -f json")));
        poll.hear(warning).await;
        let (site, _) = Site::with(literal_acuvim()).await;
        let meter = site.url.trim_start_matches("tcp://").split('?').next().unwrap();
        let (mut near, _) = in_time(socket.listen(1).unwrap().accept()).await.unwrap();
        let mut far = tokio::net::TcpStream::connect(meter).await.unwrap();
        tokio::spawn(async move { tokio::io::copy_bidirectional(&mut near, &mut far).await });
        assert!(poll.line().await.contains(r#""value":6350.0"#));
    }
}

#[tokio::test]
async fn an_adapter_that_is_not_there_is_waited_for() {
    let port = new_file("unplugged");
    let ended = run(&format!("poll rtu://{} -m acm -e 20ms -c 3", port.display())).await;
    ended.only_says(1, "no read of acm@1 succeeded");
    assert_eq!(ended.stderr.matches("warning: acm@1").count(), 3);
}

#[tokio::test]
async fn reads_can_be_kept_short_and_the_ratios_read_each_time() {
    let (site, device) = Site::with(literal_acuvim()).await;
    site.run("poll URL -m acuvim-ii -e 50ms -c 3 --max-read 50 --refresh 1ms").await.ok();
    let span = |request| match request {
        Request::ReadHoldingRegisters(span) => span,
        other => panic!("{other:?}"),
    };
    let spans: Vec<_> = device.take_requests().into_iter().map(span).collect();
    assert!(spans.iter().all(|span| span.count <= 50), "{spans:?}");
    assert!(spans.iter().filter(|span| span.addresses().any(|at| at == 0x1005)).count() >= 3);
}

#[tokio::test]
async fn extra_readings_are_in_each_format() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let poll = async |format: &str| {
        site.run(&format!("poll URL -m auto --also ct1 --also pt1 -e 10ms -c 2 -f {format}")).await
    };
    for report in poll("json").await.json_lines() {
        assert_eq!(reading(&report, "settings.ct1")["value"], 600.0);
        assert_eq!(reading(&report, "voltage.a")["value"], 6350.0);
    }
    let csv = poll("csv").await;
    assert!(csv.lines()[0].ends_with("energy.apparent (VAh),settings.ct1 (A),settings.pt1 (V)"));
    assert!(csv.lines()[1..].iter().all(|line| line.ends_with(",600,11000")), "{csv:?}");
    assert_eq!(poll("table").await.ok().matches("settings.ct1  600.00 A\n").count(), 2);
}

#[tokio::test]
async fn a_failed_extra_read_is_reported_and_keeps_its_columns() {
    let (site, _) = Site::with(literal_acuvim()).await;
    let ended = site.run("poll URL -m acuvim-ii --also relays,ct1 -e 10ms -c 2 -f csv").await;
    ended.says(0, "`relays`");
    assert!(ended.lines()[0].ends_with(",relays.relay.8,settings.ct1 (A)"), "{ended:?}");
    assert!(ended.lines()[1..].iter().all(|line| line.ends_with(",null,600")));
}

#[tokio::test]
async fn a_wrong_extra_name_is_refused_before_any_request_or_on_detection() {
    let (site, device) = Site::with(literal_acuvim()).await;
    for model in ["acuvim-ii", "auto"] {
        for (name, cause) in [("detials", "did you mean `details`?"), ("password", "a password")] {
            site.run(&format!("poll URL -m {model} --also {name}")).await.only_says(2, cause);
            assert_eq!(device.take_requests().is_empty(), model != "auto");
        }
    }
}

#[tokio::test]
async fn a_device_of_unknown_model_ends_it() {
    let (site, _) = Site::with(wattbus::sim::Registers::new()).await;
    let ended = site.run("poll URL -m auto").await;
    ended.only_says(1, "unit 1 answers, but its model is unknown; if you know it, name it with");
}

#[tokio::test]
async fn a_replaced_meter_is_detected_again() {
    let (site, _) = Site::of(Model::AcuvimII).await;
    let mut poll = site.start("poll URL -m auto -e 500ms -f json");
    poll.hear("unit 1 is an acuvim-ii").await;
    site.simulator.add_model(1, Model::Acm);
    while !poll.line().await.contains(r#""meter":"acm""#) {}
    poll.hear("unit 1 is an acm").await;
}
