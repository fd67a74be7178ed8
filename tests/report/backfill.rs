//! The service is stopped for two hours, while a simulated meter keeps logging.

use std::time::Duration;

use serde_json::Value;
use tokio::time::{Instant, sleep};
use wattbus::{
    AnyMeter, Model,
    jiff::{SignedDuration, Timestamp},
    protocol::Request,
    sim::{Handle, Load},
    units::{Amperes, Degrees, Volts},
};

use crate::{
    cli,
    clock::FakeClock,
    pace::Pace,
    support::{Folder, Service, eventually, one_meter},
};

const HOUR: i64 = 3600;
/// The loads before and after the change of band, in amperes a phase at 230 V.
const CURRENTS: [f64; 2] = [300.0, 30.0];

pub async fn until_logged(service: &Service, text: &str) {
    eventually(async || service.log().contains(text).then_some(())).await;
}

struct Outage {
    site: cli::Site,
    device: Handle,
    driver: AnyMeter,
    folder: Folder,
    /// When the band changes, in the middle of the outage.
    change: Timestamp,
    counter_at_change: f64,
}

impl Outage {
    /// Runs the service two hours ago, and moves the meter on by that time. The meter's clock is two
    /// hours ahead of the host's throughout. `keys` are for the second run.
    async fn of(model: Model, keys: &str) -> Self {
        let (site, device) = cli::Site::of(model).await;
        let load = |current| Load::steady(Volts(230.0), Amperes(current), Degrees(0.0));
        device.set_load(load(CURRENTS[0]));
        let driver = model.connect(site.client().await).await.unwrap();

        let change =
            Timestamp::from_second((Timestamp::now().as_second() - HOUR + 450) / 900 * 900)
                .unwrap();
        let hours = [change - SignedDuration::from_hours(6), change]
            .map(|it| it.strftime("%R").to_string());
        let tariff = format!(
            "backfill = true\ntariff = 't'\n[site]\ntimezone = 'UTC'\n[tariff.t]\n\
             bands = [{{ name = 'high', hours = '{}', price = 0.3 }}, {{ name = 'low', price = 0.1 }}]",
            hours.join("-")
        );
        let folder = Folder::new();
        let meter = one_meter(&site.url).replace("acuvim-ii", model.name());
        folder.write("site.toml", meter.clone() + &tariff);
        let (clock, mut command) =
            (FakeClock::new(&folder), folder.command("serve", "--listen 127.0.0.1:0"));
        clock.shift(-2 * HOUR);
        clock.apply(&mut command);
        let service = Service::start(command, &folder.path("log")).await;
        let notes = || {
            folder.database().query_row(
                "SELECT count(*) FROM notes WHERE key = 'clock_ahead_of_utc'",
                [],
                |row| row.get(0),
            )
        };
        eventually(async || notes().ok().filter(|count: &i64| *count > 0)).await;
        service.stop().await;
        folder.write("site.toml", meter + keys + "\n" + &tariff);

        let first_part = (change.duration_since(Timestamp::now()) + SignedDuration::from_hours(2))
            .unsigned_abs();
        device.fast_forward(first_part);
        device.set_load(load(CURRENTS[1]));
        let counter_at_change = driver.snapshot().await.unwrap().energy.active_import.unwrap().0;
        device.fast_forward(Duration::from_secs(7200) - first_part);
        device.take_requests();
        Self { site, device, driver, folder, change, counter_at_change }
    }

    async fn report(&self) -> Value {
        let [from, to] = [-3, 3].map(|hours| self.change + SignedDuration::from_hours(hours));
        let arguments = format!("--from {from} --to {to} --format json");
        self.folder.run("report", &arguments).await.json_lines().remove(0)
    }

    /// Each band has the meter's true energy, and the total is the rise of the counter.
    async fn is_filled(&self, log_interval: f64) -> Value {
        let line = self.report().await;
        let number = |pointer: &str| line.pointer(pointer).and_then(Value::as_f64).unwrap();
        let (opening, closing) =
            (number("/opening_active_import"), number("/closing_active_import"));
        let truth = [self.counter_at_change - opening, closing - self.counter_at_change];
        let tolerance = 3.0 * 230.0 * CURRENTS[0] * log_interval / 3600.0;
        let bands = [number("/bands/0/active_import"), number("/bands/1/active_import")];
        assert!(truth[0] > 150e3 && truth[1] > 15e3, "{truth:?}");
        assert!(
            bands.iter().zip(truth).all(|(band, truth)| (band - truth).abs() < tolerance),
            "{truth:?} {line:#}"
        );
        assert!((bands[0] + bands[1] - (closing - opening)).abs() < 0.01, "{line:#}");
        assert!((number("/active_import") - (closing - opening)).abs() < 0.01, "{line:#}");
        assert!((number("/filled") * 6.0 - 2.0).abs() < 0.1, "{line:#}");
        assert!(
            (number("/peak_demand") / (3.0 * 230.0 * CURRENTS[0]) - 1.0).abs() < 0.08,
            "{line:#}"
        );
        line
    }

    async fn stays_unplaced(&self, why: &str) {
        let service = self.folder.serve().await;
        until_logged(&service, "stays unplaced").await;
        assert!(service.log().contains(why), "{}", service.log());
        service.stop().await;
        let line = self.report().await;
        assert!(line["bands"][2]["active_import"].as_f64().unwrap() > 165e3, "{line:#}");
        assert!(line["filled"] == 0.0 && line["cost_incomplete"] == true, "{line:#}");
    }
}

#[tokio::test]
async fn two_hours_across_a_change_of_band_are_filled_from_the_log_once() {
    for (model, log_interval) in [(Model::AcuvimII, 900.0), (Model::AcuvimLV4, 60.0)] {
        let outage = Outage::of(model, "").await;
        let log_settings = outage.driver.get("log_settings").await.unwrap();
        let service = outage.folder.serve().await;
        until_logged(&service, "backfill filled 12").await;
        service.stop().await;
        let first = outage.is_filled(log_interval).await;
        assert_eq!(outage.driver.get("log_settings").await.unwrap(), log_settings);

        let service = outage.folder.serve().await;
        service.until_delivered("history", 20).await;
        assert!(!service.log().contains("backfill"), "{}", service.log());
        service.stop().await;
        assert_eq!(outage.is_filled(log_interval).await["bands"][0], first["bands"][0]);
    }
}

#[tokio::test]
async fn a_kill_during_the_download_is_safe_and_the_clock_is_set_only_afterwards() {
    let outage = Outage::of(Model::AcuvimII, "set_clock = true").await;
    outage.site.simulator.set_latency(Duration::from_millis(30));
    let service = outage.folder.serve().await;
    // The first write selects a log.
    cli::until(|| outage.device.take_requests().iter().any(Request::is_write)).await;
    assert!(!service.log().contains("backfill filled"));
    service.kill().await;

    outage.site.simulator.set_latency(Duration::ZERO);
    let service = outage.folder.serve().await;
    until_logged(&service, "set its clock, which was 7").await;
    assert!(service.log().split("set its clock").next().unwrap().contains("backfill filled"));
    service.stop().await;
    outage.is_filled(900.0).await;
}

#[tokio::test]
async fn a_clock_that_was_changed_leaves_the_energy_unplaced() {
    let outage = Outage::of(Model::AcuvimII, "").await;
    // By less than the counters could show.
    let time = (Timestamp::now() + SignedDuration::from_secs(2 * HOUR + 180))
        .strftime("%FT%T")
        .to_string();
    let changes = outage.driver.prepare([("clock", time.as_str())]).await.unwrap();
    outage.driver.apply(&changes).await.unwrap();
    outage.stays_unplaced("a clock was changed by 1").await;
}

#[tokio::test]
async fn a_meter_with_no_log_of_energy_says_so() {
    let outage = Outage::of(Model::AcuvimLV3, "").await;
    outage.stays_unplaced("backfill has no log that records energy").await;
    assert_eq!(cli::writes(&outage.device), []);
}

#[tokio::test(start_paused = true)]
async fn the_downloads_of_one_bus_take_under_a_tenth_of_its_time_together() {
    let download = async |bus| {
        let mut pace = Pace::take_turn(bus).await;
        for _ in 0..20 {
            pace.run(sleep(Duration::from_millis(500))).await;
        }
    };
    let began = Instant::now();
    tokio::join!(download("a"), download("a"), download("b"));
    // Bus `a` was busy for 20 s, and bus `b` did not wait for it.
    assert!((200..250).contains(&began.elapsed().as_secs()), "{:?}", began.elapsed());
}
