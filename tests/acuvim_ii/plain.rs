//! A plain Acuvim II, which lacks the logs and the upper harmonics.

use wattbus::{
    AcuvimII, AnyMeter, ErrorKind,
    meters::acuvim_ii::{Log, LogSettings},
    protocol::Span,
    sim::{self, Registers},
    units::Percent,
};

use crate::support::*;

/// A meter that answers what it lacks with zeros, rather than refuse it.
fn zeros() -> Registers {
    literal()
        .with_zeros(Span::inclusive(0x1100, 0x133F))
        .with_zeros(Span::inclusive(0x4000, 0x630B))
}

async fn says_why_not(meter: &AcuvimII) {
    let (kind, why) = (ErrorKind::Unsupported, "only the Acuvim IIR");
    fails(meter.upper_harmonics().await, kind, why);
    fails(meter.log_status(Log::One).await, kind, why);
    fails(meter.log_settings(Log::Two).await, kind, why);
    fails(meter.download_log(Log::Three, None).await, kind, why);
    let settings = LogSettings::new(["frequency"], MINUTE, 1);
    fails(meter.erase_and_configure_log(Log::One, &settings).await, kind, why);

    let readings = AnyMeter::from(meter.clone()).read_all().await.unwrap();
    let has = |block: &str| readings.iter().any(|reading| reading.name.starts_with(block));
    assert!(has("harmonics.") && has("io_settings.") && !has("upper_harmonics.") && !has("log_"));
}

#[tokio::test]
async fn what_it_refuses_is_explained_and_the_rest_is_read() {
    let (meter, device) = connect(sim::AcuvimII::new().without_logs()).await;
    says_why_not(&meter).await;
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn zeros_in_place_of_a_refusal_are_not_taken_for_readings() {
    let (meter, device) =
        connect(zeros().with_coils(0, &[false; 8]).with_inputs(0, &[false; 28])).await;
    says_why_not(&meter).await;
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn zero_harmonics_on_an_iir_are_readings() {
    let (meter, _) = connect(zeros().with(0x6302, &[0, 1, 14])).await;
    assert_eq!(meter.upper_harmonics().await.unwrap().current.c[63], Percent(0.0));
}
