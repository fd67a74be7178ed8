use std::time::Duration;

use jiff::civil::date;
use wattbus::{
    ErrorKind,
    meters::acm::{Mains, Selection1, Selection2, Settings},
    sim::{self, Fault},
    units::{Amperes, Volts},
};

use super::*;

type Change = fn(&mut Settings);

/// How many requests it takes to read the settings.
const READS: usize = 4;

#[tokio::test(start_paused = true)]
async fn every_setting_is_read() {
    let device = Literal::three_phase().with(712, &[0x8412, 0x0441]);
    let settings = Bench::new(device).await.converter.settings().await.unwrap();
    assert_eq!((settings.text.as_str(), settings.date), ("RAWET1", Some(date(2021, 4, 15))));
    assert!(settings.current_transformer && settings.voltage_transformer && settings.filter);
    assert!(!settings.balanced_four_wire && !settings.swap_words);
    assert_eq!(settings.mains, Mains::Hertz50);
    assert_eq!((settings.rated_current, settings.rated_voltage), (Amperes(1.0), Volts(57.74)));
    assert_eq!((settings.ct1, settings.ct2), (Amperes(100_000.0), Amperes(5.0)));
    assert_eq!(settings.pt1, Volts(110_000.0));
    assert_eq!(
        settings.selection1,
        Selection1::U1N | Selection1::U12 | Selection1::P | Selection1::Q1
    );
    assert_eq!(settings.selection2, Selection2::Q2 | Selection2::PF | Selection2::F);
}

#[tokio::test(start_paused = true)]
async fn a_word_that_is_no_date_is_none() {
    for word in [0x0000, 0xFFFF, 0xF115] {
        let bench = Bench::new(Literal::three_phase().with(703, &[word])).await;
        assert_eq!(bench.converter.settings().await.unwrap().date, None);
    }
}

#[tokio::test(start_paused = true)]
async fn every_setting_is_written_by_function_06_and_followed_by_the_reset() {
    let cases: [(Change, &[(u16, u16)]); 16] = [
        (|s| s.text = "PUMP3".into(), &[(700, 0x5055), (701, 0x4D50), (702, 0x3300)]),
        (|s| s.date = Some(date(2099, 12, 31)), &[(703, 0xFE63)]),
        (|s| s.current_transformer = false, &[(704, 0x2042)]),
        (|s| s.voltage_transformer = false, &[(704, 0x2041)]),
        (|s| s.balanced_four_wire = true, &[(704, 0x2047)]),
        (|s| s.mains = Mains::Hertz60, &[(704, 0x2083)]),
        (|s| s.filter = false, &[(704, 0x0043)]),
        (|s| s.swap_words = true, &[(704, 0xA043)]),
        (|s| s.rated_current = Amperes(5.5), &[(705, 55_000)]),
        (|s| s.ct2 = Amperes(0.4), &[(706, 4000)]),
        (|s| s.ct1 = Amperes(200_000.0), &[(707, 0x0D40), (708, 0x0003)]),
        (|s| s.rated_voltage = Volts(550.0), &[(709, 55_000)]),
        (|s| s.pt1 = Volts(2_000_000.0), &[(710, 0x8480), (711, 0x001E)]),
        (|s| s.selection1 = Selection1::U23 | Selection1::Q, &[(712, 0x4020)]),
        (|s| s.selection2 = Selection2::PH3 | Selection2::PF1, &[(713, 0x00A0)]),
        (|_| {}, &[]),
    ];
    for (change, writes) in cases {
        let bench = Bench::new(Literal::three_phase()).await;
        bench.converter.update_settings(change).await.unwrap();
        assert_eq!(bench.writes(), applied(writes));
    }
}

#[tokio::test(start_paused = true)]
async fn a_value_out_of_range_is_named_and_nothing_is_written() {
    let cases: [(Change, &str); 14] = [
        (|s| s.text = "TOO LONG".into(), "text"),
        (|s| s.text = "č.1".into(), "text"),
        (|s| s.date = Some(date(1999, 12, 31)), "date"),
        (|s| s.mains = Mains::Other(3), "mains"),
        (|s| s.rated_current = Amperes(0.39), "rated_current"),
        (|s| s.rated_current = Amperes(f64::NAN), "rated_current"),
        (|s| s.ct2 = Amperes(5.6), "ct2"),
        (|s| s.ct1 = Amperes(200_001.0), "ct1"),
        (|s| s.ct1 = Amperes(0.0), "ct1"),
        (|s| s.rated_voltage = Volts(39.0), "rated_voltage"),
        (|s| s.rated_voltage = Volts(551.0), "rated_voltage"),
        (|s| s.pt1 = Volts(2_000_001.0), "pt1"),
        (|s| s.pt1 = Volts(-1.0), "pt1"),
        (|s| s.selection2 = Selection2::from_bits_retain(0x0800), "selection2"),
    ];
    let bench = Bench::new(Literal::three_phase()).await;
    for (change, name) in cases {
        let with_a_good_one = |settings: &mut Settings| {
            settings.filter = false;
            change(settings);
        };
        let error = bench.converter.update_settings(with_a_good_one).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(&format!("`{name}`")), "{error}");
        assert_eq!(bench.writes(), []);
    }
}

#[tokio::test(start_paused = true)]
async fn a_transformer_with_no_rating_cannot_be_switched_on() {
    let bench = Bench::new(Literal::three_phase().with(704, &[0x0040]).with(710, &[0, 0])).await;
    let error =
        bench.converter.update_settings(|s| s.voltage_transformer = true).await.unwrap_err();
    assert!(error.to_string().contains("`voltage_transformer` cannot be on while `pt1` is 0"));
    assert_eq!(bench.writes(), []);
}

#[tokio::test(start_paused = true)]
async fn a_write_that_fails_part_way_lists_what_was_written_and_can_be_repeated() {
    let bench = Bench::new(Literal::three_phase()).await;
    let change: Change = |s| (s.ct2, s.ct1) = (Amperes(1.0), Amperes(600.0));
    bench.simulator.inject_after(READS + 2, Fault::LostRequest);
    let error = bench.converter.update_settings(change).await.unwrap_err();
    assert_eq!(error.written(), [706, 707]);
    assert!(error.is_outcome_unknown());
    assert!(error.to_string().ends_with("so repeat the change"), "{error}");
    assert_eq!(bench.writes(), applied(&[(706, 10_000), (707, 600)])[..2]);

    bench.converter.update_settings(change).await.unwrap();
    assert_eq!(bench.writes(), applied(&[(707, 600), (708, 0)]));
}

#[tokio::test(start_paused = true)]
async fn a_reset_that_fails_lists_what_awaits_it() {
    let bench = Bench::new(Literal::three_phase()).await;
    // The two registers of the line are read before the reset.
    bench.simulator.inject_after(READS + 1 + READS + 2, Fault::LostRequest);
    let error = bench.converter.update_settings(|s| s.filter = false).await.unwrap_err();
    assert_eq!((error.kind(), error.written()), (ErrorKind::Timeout, &[704][..]));
}

#[tokio::test(start_paused = true)]
async fn a_value_that_does_not_stick_is_not_followed_by_the_reset() {
    struct Forgetful(Literal);
    impl SimulatedDevice for Forgetful {
        fn answer(&mut self, request: &Request, context: &Context) -> Answer {
            match request {
                Request::WriteRegister(..) => Answer::Reply(Response::Written),
                _ => self.0.answer(request, context),
            }
        }
    }
    let bench = Bench::new(Forgetful(Literal::three_phase())).await;
    let error = bench.converter.update_settings(|s| s.filter = false).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotApplied);
    assert_eq!(bench.writes(), [Request::WriteRegister(704, 0x0043)]);
}

#[tokio::test(start_paused = true)]
async fn a_change_waits_for_the_restart_and_new_scal_values_follow() {
    let bench = Bench::new(sim::Acm::new().with_restart_time(Duration::from_secs(3))).await;
    bench.device.set_load(sim::Load::steady(Volts(230.0), Amperes(300.0), Default::default()));
    assert_eq!(bench.converter.snapshot().await.unwrap().current.a, None);
    bench.converter.update_settings(|s| s.ct1 = Amperes(600.0)).await.unwrap();
    assert_eq!(bench.converter.snapshot().await.unwrap().current.a, Some(Amperes(300.0)));
}

#[tokio::test(start_paused = true)]
async fn a_converter_that_does_not_come_back_is_an_error() {
    let bench = Bench::new(sim::Acm::new().with_restart_time(Duration::MAX)).await;
    let error = bench.converter.reset().await.unwrap_err();
    assert!(error.to_string().contains("after the reset"), "{error}");
}
