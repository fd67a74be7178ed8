//! A host whose clock is wrong.

use std::time::Duration;

use wattbus::jiff::Timestamp;

use crate::{cli, clock::FakeClock, meter::*, support::Service};

const TEN_HOURS: i64 = 36_000;

async fn serve(site: &Site, clock: &FakeClock) -> Service {
    let mut command = site.folder.command("serve", "--listen 127.0.0.1:0");
    clock.apply(&mut command);
    let service = Service::start(command, &site.folder.path("log")).await;
    site.show(&service, 3, |it| it).await;
    service
}

/// The service ran until ten hours ago, and the meter has counted on.
async fn after_ten_hours_off() -> (Site, FakeClock) {
    let site = Site::new("").await;
    let clock = FakeClock::new(&site.folder);
    clock.shift(-TEN_HOURS);
    serve(&site, &clock).await.stop().await;
    site.meter.fast_forward(Duration::from_secs(TEN_HOURS as u64));
    (site, clock)
}

async fn assert_36_kwh_are_unplaced(site: &Site) -> Vec<serde_json::Value> {
    let quarters = site.periods("15min").await;
    assert!(sum(&quarters, "active_import") < A_LITTLE);
    assert!((36e3..36e3 + A_LITTLE).contains(&energy(&quarters)), "{}", energy(&quarters));
    assert!(site.periods("day").await.len() <= 2);
    quarters
}

#[tokio::test]
async fn a_boot_in_1970_puts_nothing_there() {
    let (site, clock) = after_ten_hours_off().await;
    clock.shift(1000 - Timestamp::now().as_second());
    let service = serve(&site, &clock).await;
    cli::until(|| service.log().contains("the host's clock is in doubt: it reads 1970")).await;
    assert_36_kwh_are_unplaced(&site).await;

    clock.shift(0);
    site.show(&service, 3, |it| it).await;
    service.stop().await;
    // Now the gap is known, and its energy is listed where it ends.
    let quarters = assert_36_kwh_are_unplaced(&site).await;
    assert!(sum(&quarters[30..], "unplaced_active_import") >= 36e3);
}

#[tokio::test]
async fn a_boot_at_the_last_saved_time_leaves_the_energy_unplaced() {
    let (site, clock) = after_ten_hours_off().await;
    let service = serve(&site, &clock).await;
    assert_36_kwh_are_unplaced(&site).await;
    clock.shift(0);
    site.show(&service, 3, |it| it).await;
    service.stop().await;
    assert_36_kwh_are_unplaced(&site).await;
}

#[tokio::test]
async fn a_short_time_in_the_future_deletes_nothing_and_gets_no_energy() {
    for days in [3650, 30] {
        let site = Site::new("").await;
        let clock = FakeClock::new(&site.folder);
        serve(&site, &clock).await.stop().await;
        let (first, service) = (site.folder.samples().await.remove(0), serve(&site, &clock).await);
        for shift in [days * 86_400, 0] {
            clock.shift(shift);
            site.show(&service, 5, |it| it).await;
        }
        service.stop().await;

        assert_eq!(site.folder.samples().await[0], first);
        let query = "SELECT max(start) FROM quarters";
        let newest: i64 = site.folder.database().query_row(query, [], |row| row.get(0)).unwrap();
        assert!(newest <= Timestamp::now().as_millisecond());
        assert!((1.0..A_LITTLE).contains(&energy(&site.periods("day").await)));
    }
}

#[tokio::test]
async fn a_start_in_2036_deletes_nothing_and_one_within_a_year_is_believed() {
    let (site, clock) = after_ten_hours_off().await;
    let first = site.folder.samples().await.remove(0);
    clock.shift(3650 * 86_400);
    serve(&site, &clock).await.stop().await;
    assert_eq!(site.folder.samples().await[0], first);

    clock.shift(300 * 86_400);
    let service = serve(&site, &clock).await;
    assert!(!service.log().contains("in doubt"));
    service.stop().await;
    // The samples of 2036 have gone with those around them.
    let query = "SELECT max(time) - min(time) FROM samples";
    let span: i64 = site.folder.database().query_row(query, [], |row| row.get(0)).unwrap();
    assert!(span < 1000 * A_LITTLE as i64, "{span}");
}
