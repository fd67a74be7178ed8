//! Setting up a log by name, as `wattbus set` does.

use wattbus::{AnyMeter, ErrorKind, map::Effect, meters::acuvim_ii::Log};

use crate::{by_name::set, support::*};

const SET_UP: [(&str, &str); 3] = [
    ("log_settings.2.quantities", "voltage.a, energy.active_import"),
    ("log_settings.2.interval", "5 min"),
    ("log_settings.2.sectors", "10"),
];

#[tokio::test(start_paused = true)]
async fn it_is_marked_as_erasing_and_the_same_values_erase_nothing() {
    let (typed, device, _) = simulated().await;
    let meter = AnyMeter::from(typed.clone());
    let changes = meter.prepare(SET_UP).await.unwrap();
    assert!(changes.iter().all(|change| change.effect() == Effect::ErasesData));
    assert_eq!(writes(&device), []);

    meter.apply(&changes).await.unwrap();
    let held = meter.get("log_settings.2.quantities").await.unwrap();
    assert_eq!(held[0].value.to_string(), "measurements.voltage.a,energy.active_import");
    assert_eq!(writes(&device).last(), Some(&write(0x11C0, &[0x040A, 5])));

    device.fast_forward(10 * MINUTE);
    set(&meter, &SET_UP).await.unwrap();
    assert_eq!(writes(&device), []);
    assert_eq!(records(&typed, Log::Two, None).await.len(), 2);
}

#[tokio::test(start_paused = true)]
async fn what_is_not_named_stays_and_sectors_are_freed_first() {
    let (typed, _, _) = simulated().await;
    let meter = AnyMeter::from(typed.clone());
    set(&meter, &SET_UP).await.unwrap();
    let swap = [("log_settings.1.sectors", "60"), ("log_settings.2.sectors", "4")];
    set(&meter, &swap).await.unwrap();
    let settings = typed.log_settings(Log::One).await.unwrap();
    assert_eq!(
        (settings.quantities.len(), settings.interval, settings.sectors),
        (5, 15 * MINUTE, 60)
    );
}

#[tokio::test(start_paused = true)]
async fn a_mistake_is_named_and_erases_nothing() {
    let (meter, device, _) = simulated().await;
    let meter = AnyMeter::from(meter);
    let cases: [(&[(&str, &str)], &str); 6] = [
        (
            &[("log_settings.1.quantities", "frequency,voltag.a")],
            "`voltag.a`; did you mean `voltage.a`?",
        ),
        (&SET_UP[..1], "log 2: `interval` must be given too"),
        (&SET_UP[..2], "log 2: `sectors` must be given too"),
        (&[SET_UP[0], SET_UP[1], ("log_settings.2.sectors", "55")], "would have 65 sectors"),
        (&[("log_settings.1.timer_enabled", "on")], "`timer_start` must be given too"),
        (&[("log_settings.1.timer_end", "2030-01-01T00:00:00")], "`timer_enabled=on` must be"),
    ];
    for (wanted, message) in cases {
        fails(meter.prepare(wanted.iter().copied()).await, ErrorKind::InvalidInput, message);
    }
    assert_eq!(writes(&device), []);
}
