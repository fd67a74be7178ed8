use std::time::Duration;

use tokio::time::Instant;
use wattbus::{
    sim::{self, Fault, Load},
    units::*,
};

use super::*;

const ASK: Request = Request::WriteRegister(607, 0x00FF);

/// After the request, the meter is busy for two polls, and only then has the samples.
struct Capturing {
    registers: Registers,
    looks: u8,
}

impl SimulatedDevice for Capturing {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        self.looks += u8::from(*request == read(608, 1));
        if self.looks == 3 {
            // Each register holds 700 less than its number.
            let samples: Vec<u16> =
                (609..=997_u16).map(|number| number.wrapping_sub(700)).collect();
            self.registers.set(607, &[0]);
            self.registers.set(608, &samples);
        }
        self.registers.answer(request, context)
    }
}

#[tokio::test(start_paused = true)]
async fn the_samples_are_read_only_once_the_flag_has_fallen() {
    let bench = Bench::new(Capturing { registers: literal(&[]), looks: 0 }).await;
    let waveform = bench.meter.waveform().await.unwrap();
    assert_eq!(
        bench.device.take_requests(),
        [
            vec![ASK, read(608, 1), read(608, 1), read(608, 1)],
            vec![read(609, 125), read(734, 125), read(859, 125), read(984, 14)],
        ]
        .concat()
    );
    let voltage = waveform.voltage.map(|samples| (samples.len(), samples[0].0, samples[63].0));
    assert_eq!(voltage, [(64, -91.0, -28.0), (64, 39.0, 102.0), (64, 169.0, 232.0)].into());
    let current = waveform.current.map(|samples| (samples.len(), samples[0].0, samples[63].0));
    assert_eq!(current, [(64, -26.0, 37.0), (64, 104.0, 167.0), (64, 234.0, 297.0)].into());
}

#[tokio::test(start_paused = true)]
async fn a_flag_that_never_falls_ends_the_wait_after_five_seconds() {
    let (meter, start) = (meter(&[]).await, Instant::now());
    let error = meter.waveform().await.unwrap_err();
    assert_eq!((error.kind(), start.elapsed().as_secs()), (ErrorKind::Timeout, 5));
    assert!(error.to_string().contains("register 608 still holds 0x00FF"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_reconnect_in_the_middle_starts_the_capture_again() {
    let bench = Bench::new(sim::Accura3500Old::new().with_capture_time(Duration::ZERO)).await;
    bench.simulator.inject_after(3, Fault::Disconnect);
    bench.meter.waveform().await.unwrap();
    assert_eq!(bench.writes(), [ASK, ASK]);
}

#[tokio::test(start_paused = true)]
async fn each_capture_shows_the_load_of_its_moment() {
    let Bench { device, meter, .. } = Bench::new(sim::Accura3500Old::new()).await;
    for amperes in [100.0, 400.0] {
        device.set_load(Load::steady(Volts(230.0), Amperes(amperes), Degrees(30.0)));
        let samples = meter.waveform().await.unwrap().current.c;
        let rms = (samples.iter().map(|sample| sample.0.powi(2)).sum::<f64>() / 64.0).sqrt();
        assert!((rms - amperes).abs() < 0.5, "{rms}");
    }
}
