//! `wattbus poll`.

use wattbus::Model;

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
    let site = Site::new().await;
    let url = site.url.replace("20s", "200ms");
    let mut poll =
        Running::start(command(&format!("poll {url} -m acuvim-ii --every 20ms -f json")));
    poll.hear("warning: acuvim-ii@1").await;
    site.simulator.add(1, literal_acuvim());
    assert!(poll.line().await.contains(r#""value":6350.0"#));
}
