//! On RS-485 and behind a gateway, all masters share the selections, so each call restores them.

use std::time::Duration;

use wattbus::{
    Accura3500, AnyMeter, Bus, ChangeKind, Exception, Result,
    driver::{Intervals, clean_ups_finished},
    meters::accura_3500::{Aggregation, Parts, Start},
    protocol::{Framing, Request, Response, Span},
    sim::{self, Answer, Context, Fault, Gateway, Handle, SimulatedDevice, Simulator},
    units::Amperes,
};

const SELECTORS: [u16; 8] = [19901, 19902, 19904, 50002, 50004, 16001, 10301, 65532];

/// What another master may have selected: nothing; the newest minute; minutes one after another;
/// and one fixed interval, with one fixed event.
const OTHERS: [&[(u16, u16)]; 4] = [
    &[],
    &[(19901, 3), (50004, 1), (16001, 2), (10301, 1), (65532, 503)],
    &[(19901, 3), (19902, 2), (19904, 1795)],
    &[(19902, 0), (19904, 7), (50002, 0), (50004, 1)],
];

/// A gateway that can go silent, or refuse the write that restores the default selection.
struct Front {
    gateway: Gateway<sim::Accura3500>,
    answers_left: usize,
    refuses_restoring: bool,
}

impl SimulatedDevice for Front {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let Some(left) = self.answers_left.checked_sub(1) else { return Answer::Silence };
        self.answers_left = left;
        match self.refuses_restoring && *request == Request::WriteRegisters(19900, vec![1, 1]) {
            true => Answer::Refuse(Exception::IllegalValue),
            false => self.gateway.answer(request, context),
        }
    }
}

struct Line {
    simulator: Simulator,
    front: Handle<Front>,
    meter: Accura3500,
}

impl Line {
    /// With TCP framing, the gateway passes function 65H on.
    async fn new(framing: Framing, selected: &[(u16, u16)]) -> Self {
        let gateway = match framing {
            Framing::Tcp => Gateway::new(sim::Accura3500::new()),
            _ => Gateway::serial(sim::Accura3500::new()),
        };
        let simulator = Simulator::new();
        let front = Front { gateway, answers_left: usize::MAX, refuses_restoring: false };
        let front = simulator.add(1, front);
        let client = Bus::open(simulator.endpoint(framing)).await.unwrap().unit(1);
        for &(number, value) in selected {
            client.write_register(number - 1, value).await.unwrap();
        }
        let meter = Accura3500::connect(client).await.unwrap();
        front.take_requests();
        Self { simulator, front, meter }
    }

    /// What the meter holds. An index is left out in newest mode, where it has no effect.
    fn selections(&self) -> Vec<(u16, u16)> {
        let read = |number: u16| {
            let request = Request::ReadHoldingRegisters(Span::new(number - 1, 1));
            match self.front.with_context(|front, now| front.gateway.answer(&request, now)) {
                Answer::Reply(Response::Registers(words)) => words[0],
                other => panic!("{other:?}"),
            }
        };
        let counts = |number: &u16| ![19904, 50004].contains(number) || read(number - 2) != 1;
        SELECTORS.into_iter().filter(counts).map(|number| (number, read(number))).collect()
    }

    /// Waits for the clean-up of a dropped call, which keeps the unit to itself.
    async fn settle(&self) {
        self.meter.information().await.unwrap();
    }

    async fn call(&self, name: &str) -> Result<()> {
        let meter = &self.meter;
        match name {
            "snapshot" => meter.snapshot().await.map(drop),
            "details" => meter.details().await.map(drop),
            "max_min" => meter.max_min().await.map(drop),
            "waveform" => meter.waveform().await.map(drop),
            "events" => meter.events().await.map(drop),
            "sensors" => meter.sensors(3).await.map(drop),
            "module" => meter.module_settings(1).await.map(drop),
            "update" => meter.update_settings(|it| it.ct1 = Amperes(800.0)).await,
            _ => AnyMeter::from(meter.clone()).read_all().await.map(drop),
        }
    }
}

fn lines() -> impl Iterator<Item = (Framing, &'static [(u16, u16)])> {
    [Framing::Rtu, Framing::Tcp].into_iter().flat_map(|framing| OTHERS.map(|it| (framing, it)))
}

#[tokio::test(start_paused = true)]
async fn every_call_leaves_the_selections_as_it_found_them() {
    for (framing, selected) in lines() {
        let line = Line::new(framing, selected).await;
        let before = line.selections();
        for name in ["snapshot", "all", "waveform", "events", "details", "update", "snapshot"] {
            line.call(name).await.unwrap();
            assert_eq!(line.selections(), before, "{name} on {framing:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn another_master_still_gets_new_values_after_everything_was_read() {
    let line = Line::new(Framing::Rtu, &[]).await;
    line.call("all").await.unwrap();
    let fetched_index =
        async || line.meter.client().read_holding_registers(19910, 3).await.unwrap()[2];
    let first = fetched_index().await;
    line.front.fast_forward(Duration::from_secs(5));
    assert!((5..8).contains(&(fetched_index().await - first)));
}

#[tokio::test(start_paused = true)]
async fn they_are_restored_after_a_fault_at_any_request() {
    let faults = [Fault::LostReply, Fault::LostRequest, Fault::Disconnect];
    for (framing, selected) in [(Framing::Rtu, OTHERS[0]), (Framing::Tcp, OTHERS[1])] {
        for name in ["snapshot", "max_min", "events", "sensors", "module", "update"] {
            let whole = Line::new(framing, selected).await;
            let before = whole.selections();
            whole.call(name).await.unwrap();
            for place in 0..whole.front.take_requests().len() {
                for fault in faults {
                    let line = Line::new(framing, selected).await;
                    line.simulator.inject_after(place, fault);
                    let outcome = line.call(name).await;
                    assert_eq!(
                        line.selections(),
                        before,
                        "{name}, {fault:?} at {place}: {outcome:?}"
                    );
                }
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn they_are_restored_when_the_future_is_dropped_at_any_point() {
    for name in ["max_min", "events", "update"] {
        for milliseconds in (5..).step_by(10) {
            let line = Line::new(Framing::Tcp, OTHERS[1]).await;
            let before = line.selections();
            line.simulator.set_latency(Duration::from_millis(10));
            let outcome =
                tokio::time::timeout(Duration::from_millis(milliseconds), line.call(name)).await;
            line.settle().await;
            assert_eq!(line.selections(), before, "{name} after {milliseconds} ms");
            if outcome.is_ok() {
                break;
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_stream_restores_them_between_its_items_and_when_it_is_dropped() {
    let line = Line::new(Framing::Rtu, OTHERS[2]).await;
    let before = line.selections();
    let mut hours =
        AnyMeter::from(line.meter.clone()).intervals("1h", &[], Intervals::Stored).await.unwrap();
    let mut count = 0;
    while let Some(item) = hours.next().await {
        count += item.map(|_| 1).unwrap();
    }
    line.settle().await;
    assert_eq!((count, line.selections()), (5, before.clone()));

    let feed = line.meter.follow_intervals(Aggregation::Frame, Parts::MEASUREMENTS, Start::Oldest);
    let mut frames = feed.await.unwrap();
    frames.next().await.unwrap().unwrap();
    frames.shutdown().await;
    line.settle().await;
    assert_eq!(line.selections(), before);
}

#[tokio::test(start_paused = true)]
async fn what_another_master_selects_meanwhile_is_kept() {
    for place in 0..8 {
        let line = Line::new(Framing::Rtu, &[]).await;
        let hourly = [Request::WriteRegisters(19900, vec![5, 1])];
        // After the driver's own selection, which is its second request.
        line.front.with(|front| front.gateway.interpose_after(2 + place, hourly));
        line.meter.interval(Aggregation::Minute, Parts::MEASUREMENTS).await.unwrap();
        let requests = line.front.take_requests().len();
        // Another master's selection cannot be seen if it comes between the last check and the
        // restoring write.
        if 2 + place != requests - 1 {
            assert_eq!(line.selections()[..2], [(19901, 5), (19902, 1)], "at {place}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_failure_to_restore_them_is_reported_and_the_next_call_makes_up_for_it() {
    for is_refused in [false, true] {
        let line = Line::new(Framing::Rtu, &[]).await;
        let before = line.selections();
        line.front.with(|front| match is_refused {
            true => front.refuses_restoring = true,
            false => front.answers_left = 8,
        });
        let error = line.call(if is_refused { "all" } else { "waveform" }).await.unwrap_err();
        assert_eq!(error.changed()[0].kind, ChangeKind::LeftSelected, "{error}");
        let text = error.to_string();
        assert!(text.contains("selection not restored: `aggregation`"), "{text}");
        assert!(text.ends_with("until 1, 1 is written to register 19901"), "{text}");
        assert_ne!(line.selections(), before);

        line.front
            .with(|front| (front.answers_left, front.refuses_restoring) = (usize::MAX, false));
        line.call("snapshot").await.unwrap();
        assert_eq!(line.selections(), before);
    }
}

#[tokio::test]
async fn a_program_can_wait_for_the_restoring_before_it_exits() {
    let line = Line::new(Framing::Rtu, &[]).await;
    let before = line.selections();
    let has_selected = async {
        while line.selections() == before {
            tokio::task::yield_now().await;
        }
    };
    tokio::select! {
        _ = line.call("waveform") => panic!("it takes about 80 requests"),
        () = has_selected => {}
    }
    clean_ups_finished().await;
    assert_eq!(line.selections(), before);
}
