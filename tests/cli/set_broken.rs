//! `wattbus set` when the link is lost in the middle of a change.

use wattbus::{
    protocol::Request,
    sim::{self, Answer, Context, SimulatedDevice},
};

use crate::support::*;

/// A meter that hangs up on everything once it has carried out this many writes.
struct Vanishing<D> {
    meter: D,
    writes_left: u8,
    confirms_the_last: bool,
}

impl<D: SimulatedDevice> SimulatedDevice for Vanishing<D> {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        if self.writes_left == 0 {
            return Answer::HangUp;
        }
        let answer = self.meter.answer(request, context);
        self.writes_left -= u8::from(request.is_write());
        if self.writes_left == 0 && !self.confirms_the_last { Answer::HangUp } else { answer }
    }
}

async fn set(meter: impl SimulatedDevice, writes: u8, confirmed: bool, arguments: &str) -> Ended {
    let (site, _) =
        Site::with(Vanishing { meter, writes_left: writes, confirms_the_last: confirmed }).await;
    site.run(&format!("set URL --yes --meter {arguments}")).await
}

#[tokio::test]
async fn half_a_rating_must_be_repeated_before_any_reset() {
    let ended = set(sim::Acm::new(), 1, false, "acm ct1=70000").await;
    ended.says(1, "perhaps partly written: `settings.ct1`");
    ended.says(1, "before any reset");
}

#[tokio::test]
async fn clearing_that_could_not_be_disabled_again_is_left_enabled() {
    for writes in [1, 2] {
        for ended in [
            set(sim::AcuvimLLegacy::new(), writes, true, "acuvim-l-legacy clear_energy").await,
            set(sim::AcuvimLV3::new(), writes, true, "acuvim-l-v3 clear_energy").await,
        ] {
            ended.says(1, "left enabled: `clear_energy`");
            assert!(writes == 1 || ended.stderr.contains("already cleared"), "{ended:?}");
        }
    }
}

#[tokio::test]
async fn a_clock_that_could_not_be_read_back_is_named_as_written() {
    for ended in [
        set(sim::AcuvimII::new(), 1, true, "acuvim-ii clock=2026-01-31T08:00:00").await,
        set(sim::AcuvimLV3::new(), 1, true, "acuvim-l-v3 clock=2026-01-31T08:00:00").await,
    ] {
        ended.says(1, "already written: `clock.time`");
    }
}

/// A meter that confirms writes to one address, and ignores them.
struct Ignoring<D>(D, u16);

impl<D: SimulatedDevice> SimulatedDevice for Ignoring<D> {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match request {
            Request::WriteRegister(at, _) | Request::WriteRegisters(at, _) if *at == self.1 => {
                Answer::Reply(wattbus::protocol::Response::Written)
            }
            _ => self.0.answer(request, context),
        }
    }
}

#[tokio::test]
async fn a_write_that_the_meter_ignored_is_not_reported_as_written() {
    let (acuvim, _) = Site::with(Ignoring(sim::AcuvimII::new(), 0x1040)).await;
    let (accura, _) = Site::with(Ignoring(sim::Accura3500::new(), 17000)).await;
    let output =
        "set_digital_output.module=1 set_digital_output.channel=1 set_digital_output.on=on";
    for (ended, cause) in [
        (acuvim.run("set URL -m acuvim-ii clock=2020-01-31T08:00:00").await, "the clock shows"),
        (accura.run(&format!("set URL -m accura-3500 {output}")).await, "did not switch on"),
    ] {
        ended.says(1, cause);
        assert!(!ended.stderr.contains("already") && !ended.stderr.contains("0x"), "{ended:?}");
    }
}

#[tokio::test]
async fn a_file_whose_settings_still_await_the_reset_says_so() {
    let file = new_file("awaiting-reset.toml");
    std::fs::write(&file, "model = 'acm'\nfilter = true").unwrap();
    let ended = set(sim::Acm::new(), 1, true, &format!("acm --from {}", file.display())).await;
    ended.says(1, "already written: `settings.filter`");
    ended.says(1, "run the command `reset` too");
}
