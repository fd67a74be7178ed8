//! A meter's clock is watched, and set only on request.

use std::time::Duration;

use wattbus::Model;

use crate::{
    backfill::until_logged,
    cli,
    clock::FakeClock,
    support::{Folder, Service, eventually, one_meter},
};

/// Waits until the exported offset is within 5 s of this one.
async fn until_offset(service: &Service, seconds: f64) {
    let offset = async || {
        let metrics = service.get("/metrics").await.body;
        let line =
            metrics.lines().find(|it| it.starts_with("wattbus_meter_clock_offset_seconds{"))?;
        line.rsplit(' ').next()?.parse::<f64>().ok()
    };
    eventually(async || offset().await.filter(|offset| (offset - seconds).abs() < 5.0)).await;
}

/// Waits for longer than the clock's task needs to act.
async fn settle(service: &Service) {
    service.until_delivered("history", 25).await;
}

#[tokio::test]
async fn without_the_key_the_offset_is_exported_and_nothing_is_written() {
    let (site, device) = cli::Site::of(Model::AcuvimII).await;
    device.fast_forward(Duration::from_secs(600));
    let folder = Folder::with_meter(&site.url, "events = true\n[site]\ntimezone = 'Asia/Tokyo'");
    let service = folder.serve().await;
    // The simulated clock is on UTC.
    until_offset(&service, 600.0 - 9.0 * 3600.0).await;
    settle(&service).await;
    assert_eq!(cli::writes(&device), []);
}

#[tokio::test]
async fn a_clock_is_set_to_local_time_unless_it_has_a_zone_and_at_most_once_an_hour() {
    for (model, was) in [(Model::AcuvimII, "s behind"), (Model::Accura3500, "s ahead")] {
        let (site, device) = cli::Site::of(model).await;
        device.fast_forward(Duration::from_secs(600));
        let folder = Folder::new();
        let meter = one_meter(&site.url).replace("acuvim-ii", model.name());
        folder.write("site.toml", meter + "set_clock = true\n[site]\ntimezone = 'Asia/Tokyo'");
        let service = folder.serve().await;
        until_logged(&service, was).await;
        until_offset(&service, 0.0).await;
        service.stop().await;

        device.fast_forward(Duration::from_secs(600));
        let service = folder.serve().await;
        settle(&service).await;
        until_offset(&service, 600.0).await;
        assert!(!service.log().contains("set its clock"));
    }
}

#[tokio::test]
async fn a_right_clock_is_left_alone_and_a_doubtful_host_sets_none() {
    let (site, device) = cli::Site::of(Model::AcuvimII).await;
    let folder = Folder::with_meter(&site.url, "set_clock = true\n[site]\ntimezone = 'UTC'");
    let clock = FakeClock::new(&folder);
    for shift in [0, -86_400, -50 * 365 * 86_400] {
        let mut command = folder.command("serve", "--listen 127.0.0.1:0");
        clock.shift(shift);
        clock.apply(&mut command);
        let service = Service::start(command, &folder.path("log")).await;
        settle(&service).await;
        service.stop().await;
        assert_eq!(cli::writes(&device), [], "{shift}");
    }
}
