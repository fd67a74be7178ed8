//! Following the meters' events.

use wattbus::{
    meters::accura_3500::{EventKind, EventState},
    protocol::Span,
    sim::{self, Handle, Registers},
};

use crate::{cli, support::*};

const ALARMS: u16 = 0x42A9;

/// An Acuvim II with no alarms, and with two SOE records that are alike.
async fn acuvim() -> (cli::Site, Handle<Registers>, Folder) {
    let words = cli::literal_acuvim()
        .with_zeros(Span::inclusive(ALARMS, 0x4348))
        .with_zeros(Span::inclusive(0x4399, 0x4439))
        .with(0x4399, &[[2026, 3, 1, 8, 0, 0, 0, 1]; 2].concat());
    let (site, device) = cli::Site::with(words).await;
    let folder = Folder::with_meter(&site.url, "events = true\n");
    (site, device, folder)
}

/// An alarm on voltage A, at this many seconds past eight.
fn raise(device: &Handle<Registers>, slot: u16, second: u16) {
    device.with(|words| words.set(ALARMS + 10 * slot, &[1, 1, 700, 2026, 3, 1, 8, 0, second, 0]));
}

/// The times of the events in the history, in the order of storing.
fn stored(folder: &Folder) -> Vec<String> {
    let database = folder.database();
    let Ok(mut query) = database.prepare("SELECT time FROM events ORDER BY id") else {
        return Vec::new();
    };
    query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

async fn until_stored(folder: &Folder, count: usize) {
    eventually(async || (stored(folder).len() >= count).then_some(())).await;
}

fn seconds(folder: &Folder) -> Vec<u16> {
    stored(folder).iter().map(|time| time[17..].parse().unwrap()).collect()
}

#[tokio::test]
async fn each_event_is_stored_once_across_an_outage_a_reload_and_a_restart() {
    let (site, device, folder) = acuvim().await;
    let service = folder.serve().await;
    until_stored(&folder, 2).await;
    raise(&device, 0, 1);
    until_stored(&folder, 3).await;

    assert_eq!(cli::writes(&device), []);
    site.simulator.remove(1);
    service.until_up("main", false).await;
    let device = site.simulator.add(1, device.with(|words| words.clone()));
    raise(&device, 1, 2);
    until_stored(&folder, 4).await;

    folder.write("site.toml", one_meter(&site.url).replace("100ms", "200ms") + "events = true");
    service.reload().await;
    raise(&device, 2, 3);
    until_stored(&folder, 5).await;
    service.kill().await;

    // New ratios change the values of the stored alarms, which does not make them new.
    device.with(|words| words.set(0x1007, &[1000]));
    raise(&device, 3, 4);
    let service = folder.serve().await;
    until_stored(&folder, 6).await;
    raise(&device, 4, 5);
    until_stored(&folder, 7).await;
    assert!(!service.log().contains("missing"), "{}", service.log());
    service.stop().await;
    assert_eq!(seconds(&folder), [0, 0, 1, 2, 3, 4, 5]);
    assert_eq!(cli::writes(&device), []);
}

#[tokio::test]
async fn a_ring_that_was_overwritten_is_a_loss_whether_or_not_the_service_ran() {
    let (_site, device, folder) = acuvim().await;
    let fill = |first: u16| {
        let record = |slot| [1, 1, 700, 2026, 3, 1, 8, 0, first + slot, 0];
        device.with(|words| words.set(ALARMS, &(0..16).flat_map(record).collect::<Vec<_>>()));
    };
    let until_loss = async |service: &Service| {
        cli::until(|| service.log().contains("events are missing: `alarm_records`")).await;
    };
    // The ring is empty when the service stops, and later full of events that it has stored.
    for (first, count) in [(None, 2), (Some(1), 18), (Some(21), 34)] {
        first.map(fill);
        let service = folder.serve().await;
        until_stored(&folder, count).await;
        if first.is_some() {
            until_loss(&service).await;
        }
        service.stop().await;
    }
    let service = folder.serve().await;
    raise(&device, 0, 40);
    until_stored(&folder, 35).await;
    assert!(!service.log().contains("missing"), "{}", service.log());
    raise(&device, 1, 41);
    until_stored(&folder, 36).await;
    fill(42);
    until_loss(&service).await;
}

#[tokio::test]
async fn an_accuras_events_are_stored_once_and_an_overrun_is_counted() {
    let (site, device) = cli::Site::with(sim::Accura3500::new()).await;
    let folder = Folder::new();
    folder.write("site.toml", one_meter(&site.url).replace("acuvim-ii", "auto") + "events = true");
    let raise = |count| {
        device.with_context(|device, context| {
            for _ in 0..count {
                device.raise_event(EventKind::FuseFail, EventState::Start, &[], context);
            }
        });
    };
    let service = folder.serve().await;
    until_stored(&folder, 2).await;
    raise(1);
    until_stored(&folder, 3).await;
    service.stop().await;

    raise(1);
    let service = folder.serve().await;
    until_stored(&folder, 4).await;
    raise(1);
    until_stored(&folder, 5).await;
    raise(53);
    until_stored(&folder, 55).await;
    let metrics = service.get("/metrics").await.body;
    for (name, count) in [("events", 52), ("lost_events", 3)] {
        let line = format!("wattbus_meter_{name}_total{{meter=\"main\"}} {count}");
        assert!(metrics.lines().any(|it| it.trim_end_matches(".0") == line), "{metrics}");
    }
}
