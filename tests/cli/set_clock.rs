//! `wattbus set clock=now` takes the time at the write, however long the other settings took.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp, civil::DateTime, tz::Offset};
use wattbus::{
    Model,
    protocol::Request,
    sim::{self, Answer, Context, SimulatedDevice},
};

use crate::support::*;

/// Keeps the words that are written at `clock`, and the time at which the request before came.
struct Watched<D> {
    meter: D,
    clock: u16,
    last_request: Timestamp,
    written: Option<(Vec<u16>, Timestamp)>,
}

impl<D: SimulatedDevice> SimulatedDevice for Watched<D> {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let before = std::mem::replace(&mut self.last_request, Timestamp::now());
        match request {
            Request::WriteRegisters(address, words) if *address == self.clock => {
                self.written = Some((words.clone(), before));
            }
            _ => {}
        }
        self.meter.answer(request, context)
    }
}

/// Sets the clock after other settings on a slow link, and checks the time that `decode` finds.
async fn check(
    meter: impl SimulatedDevice,
    clock: u16,
    arguments: &str,
    decode: fn(&[u16]) -> Timestamp,
) {
    let watched = Watched { meter, clock, last_request: Timestamp::now(), written: None };
    let (site, device) = Site::with(watched).await;
    site.simulator.set_latency(Duration::from_millis(150));
    site.run(&format!("set URL --meter {arguments} clock=now")).await.ok();
    let (words, request_before) = device.with(|device| device.written.take()).unwrap();
    let time = decode(&words);
    // Half a second is for rounding to the clock's whole seconds.
    assert!(time >= request_before - SignedDuration::from_millis(500), "{time}, {request_before}");
    assert!(time <= Timestamp::now() + SignedDuration::from_secs(1), "{time}");
}

#[tokio::test]
async fn on_an_acuvim() {
    let decode = |words: &[u16]| {
        let [month, day, hour, minute, second] = [1, 2, 3, 4, 5].map(|at| words[at] as i8);
        let time = DateTime::new(words[0] as i16, month, day, hour, minute, second, 0).unwrap();
        Offset::UTC.to_timestamp(time).unwrap()
    };
    let arguments =
        "acuvim-ii pt1=11kV ct1=800 demand_window=5min alarm_settings.flash=on relay.1=on";
    check(sim::AcuvimII::new(), 0x1040, arguments, decode).await;
}

#[tokio::test]
async fn on_an_accura() {
    let decode = |words: &[u16]| {
        let long = |at: usize| i64::from(words[at]) << 16 | i64::from(words[at + 1]);
        Timestamp::from_microsecond(long(0) * 1_000_000 + long(2)).unwrap()
    };
    check(sim::Accura3500::new(), 13061, "accura-3500", decode).await;
}

#[tokio::test]
async fn it_replays_from_a_recording() {
    for model in [Model::AcuvimII, Model::Accura3500] {
        let (site, _) = Site::of(model).await;
        let file = new_file(&format!("clock-{model}.txt"));
        let mut live = site.command(&format!("set URL -m {model} clock=now --record"));
        live.arg(&file);
        Running::start(live).end().await.says(0, "written");

        let mut replay = command("set");
        replay.arg(format!("replay://{}", file.display())).args(["-m", model.name(), "clock=now"]);
        replay.env("TZ", "KST-9");
        Running::start(replay).end().await.says(0, "written");
    }
}
