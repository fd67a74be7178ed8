//! Meters that read 0 or all ones everywhere, counters that fall, and impossible words.

use wattbus::{
    AcuvimII, MeterOptions, Model, Ratios,
    protocol::{Request, Response},
    sim::{self, Answer, Context, SimulatedDevice},
    units::*,
};

use crate::{literal, longs, polled, serve};

/// Gives one word for every register, for this many requests.
struct Restarting {
    device: Box<dyn SimulatedDevice>,
    blank: (u16, usize),
}

impl SimulatedDevice for Restarting {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let (word, left) = self.blank;
        self.blank.1 = left.saturating_sub(1);
        match self.device.answer(request, context) {
            Answer::Reply(Response::Registers(words)) if left > 0 => {
                Answer::Reply(Response::Registers(vec![word; words.len()]))
            }
            answer => answer,
        }
    }
}

fn restarting(device: impl SimulatedDevice) -> Restarting {
    Restarting { device: Box::new(device), blank: (0, 0) }
}

fn meters() -> Vec<(Model, Restarting)> {
    vec![
        (Model::AcuvimII, restarting(sim::AcuvimII::new())),
        (Model::AcuvimLLegacy, restarting(sim::AcuvimLLegacy::new())),
        (Model::AcuvimLV3, restarting(sim::AcuvimLV3::new())),
        (Model::AcuvimIIV3, restarting(sim::AcuvimIIV3::new())),
        (Model::AcuvimLV4, restarting(sim::AcuvimLV4::new())),
        (Model::SunSpec, restarting(sim::SunSpec::new())),
        (Model::Accura3500Old, restarting(sim::Accura3500Old::new())),
    ]
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_starts_up_is_never_a_sample_however_long_it_takes() {
    for (model, device) in meters() {
        let (client, device) = serve(device).await;
        let meter = model.connect(client).await.unwrap();
        let first = meter.snapshot().await.unwrap();
        for blank in [0, 0xFFFF].into_iter().flat_map(|word| (1..8).map(move |n| (word, n))) {
            device.with(|device| device.blank = blank);
            while device.with(|device| device.blank.1) > 0 {
                let Ok(now) = meter.snapshot().await else { continue };
                let is_real = now
                    .energy
                    .active_import
                    .is_none_or(|energy| Some(energy) == first.energy.active_import)
                    && now.voltage.a.is_none_or(|volts| Some(volts) == first.voltage.a);
                assert!(is_real, "{model}, {blank:?}: {now}");
            }
            assert_eq!(meter.snapshot().await.unwrap().energy, first.energy, "{model}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_snapshot_and_supplied_ratios_are_no_exception() {
    let ratios = Ratios::new(Volts(400.0), Volts(400.0), Amperes(50.0), Amperes(5.0)).unwrap();
    let (client, device) = serve(restarting(literal())).await;
    let meter = AcuvimII::connect_with(client, MeterOptions::default().ratios(ratios)).await;
    device.with(|device| device.blank = (0, 100));
    let error = meter.unwrap().snapshot().await.unwrap_err();
    assert!(error.to_string().contains("may be starting up"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn nor_is_the_first_read_of_a_block() {
    for block in ["energy", "measurements"] {
        let (client, device) = serve(restarting(literal())).await;
        let meter = Model::AcuvimII.connect(client).await.unwrap();
        device.with(|device| device.blank = (0, 100));
        meter.read_block(block).await.unwrap_err();
    }
}

#[tokio::test(start_paused = true)]
async fn a_block_with_no_counter_is_not_read_as_zeros_either() {
    let (client, device) = serve(restarting(literal().with(0x405A, &[250]))).await;
    let meter = AcuvimII::connect(client).await.unwrap();
    meter.power_quality().await.unwrap();
    device.with(|device| device.blank = (0, 100));
    let error = meter.power_quality().await.unwrap_err();
    assert!(error.to_string().contains("may be starting up"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_true_reset_and_a_wrap_are_reported_and_checked_once() {
    let (meter, device) = polled(literal().with(0x4048, &longs(&[999_999_999]))).await;
    for (counts, requests) in [(3, 3), (3, 1), (0, 3), (0, 1)] {
        device.with(|words| words.set(0x4048, &longs(&[counts])));
        let energy = meter.snapshot().await.unwrap().energy.active_import;
        assert_eq!(energy, Some(WattHours(f64::from(counts) * 100.0)));
        assert_eq!(device.take_requests().len(), requests);
    }
}

#[tokio::test(start_paused = true)]
async fn a_counter_beyond_its_range_has_no_value_and_the_others_keep_theirs() {
    let words = literal().with(0x404A, &longs(&[u32::MAX, 1_000_000_000, 999_999_999]));
    let (meter, _) = polled(words.with(0x4052, &longs(&[0x8000_0000]))).await;
    let energy = meter.snapshot().await.unwrap().energy;
    assert_eq!((energy.active_export, energy.reactive_import), (None, None));
    assert_eq!(energy.reactive_export, Some(VarHours(99_999_999_900.0)));
    let block = meter.energy().await.unwrap();
    assert!(block.active_export.0.is_nan() && block.active_net.0.is_nan());
    assert_eq!(block.active_import, WattHours(1.2e9));
}
