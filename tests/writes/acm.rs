//! The ACM, whose settings wait for the next reset.

use wattbus::{
    Acm, Bus, Model,
    protocol::{Framing, Request},
    sim::{self, Gateway, Simulator},
};

use crate::{
    case::{Case, Subject, named},
    proof::{assert_complete, prove},
    rig::{Break, Rig},
};

const COMMUNICATION: u16 = 714;

fn subject() -> Subject<sim::Acm> {
    Subject {
        // The scal values show which ratings are in force.
        watched: &["scale_factors", "range_errors"],
        effects: &[
            ("reset", &["scale_factors."]),
            ("settings.ct1", &["scale_factors."]),
            ("clear_range_errors", &["range_errors."]),
        ],
        second_master: vec![vec![Request::WriteRegister(720, 0)]],
        ..Subject::new(Model::Acm, Gateway::serial(sim::Acm::new()))
    }
}

#[tokio::test(start_paused = true)]
async fn every_write_ends_as_asked_or_names_all_that_it_changed() {
    let cases = [
        Case::set("ct1=70000 filter=on text=PUMP")
            .gives(&["scale_factors.scal.107 = 7"])
            .repeatable(),
        Case::set("address=9 baud=57600 ct1=600"),
        Case::set("clear_range_errors"),
        Case::set("reset filter=on"),
        Case::typed("reset", |client| {
            Box::pin(async { Acm::connect(client).await?.reset().await })
        }),
    ];
    assert_complete(Model::Acm, &cases);
    prove(&subject(), &cases).await;
}

#[tokio::test(start_paused = true)]
async fn half_a_rating_is_named_and_must_be_completed_before_any_reset() {
    let rig = Rig::new(&subject()).await;
    let error = rig.set_broken("ct1=70000", 4, Break::ReplyLost).await;
    assert_eq!(rig.get("settings.ct1").await, "4464 A");
    assert_eq!(named(&error), ["perhaps partly written: `settings.ct1`"]);
    assert!(error.to_string().ends_with("before any reset, so repeat the change"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn through_a_gateway_an_address_written_earlier_is_named_once_it_is_in_force() {
    let rig = Rig::new(&subject()).await;
    rig.client(0).await.write_register(COMMUNICATION, 9).await.unwrap();
    let error = rig.set("filter=on").await.unwrap_err();
    assert!(error.hint().unwrap().ends_with("it is now unit 9 at 19200 8e1"), "{error}");
    assert_eq!(
        named(&error),
        [
            "already written: `settings.filter`",
            "already run: `reset`",
            "already written: `line_settings.address`"
        ]
    );
}

#[tokio::test(start_paused = true)]
async fn on_a_serial_line_an_address_written_earlier_stops_the_change_until_it_is_settled() {
    let simulator = Simulator::new();
    let device = simulator.add(1, sim::Acm::new());
    let client = Bus::open(simulator.endpoint(Framing::Rtu)).await.unwrap().unit(1);
    let converter = Acm::connect(client.clone()).await.unwrap();
    client.write_register(COMMUNICATION, 9).await.unwrap();
    device.take_requests();

    let error = converter.update_settings(|it| it.filter = true).await.unwrap_err();
    assert!(error.to_string().contains("would then be unit 9 at 19200 8e1"), "{error}");
    assert!(!device.take_requests().iter().any(Request::is_write));

    assert_eq!(converter.update_line_settings(|line| line.address = 1).await.unwrap().address, 1);
    converter.update_settings(|it| it.filter = true).await.unwrap();
}
