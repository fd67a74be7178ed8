//! Tables 5-17 and 5-18.

use wattbus::{sim::Registers, units::Percent};

use crate::literal::*;

/// Each register holds the last three digits of its own address, as a number: 23C0H holds 960.
pub fn distorted() -> Registers {
    live().with(0x23C0, &(0x3C0..=0x592).collect::<Vec<u16>>())
}

#[tokio::test]
async fn distortion_and_the_factors_each_have_their_scale() {
    let (meter, _) = connect(distorted().with(0x23E0, &[40_000])).await;
    assert_reads(
        &meter.power_quality().await.unwrap(),
        "voltage_thd.a = 9.6 %; voltage_thd.b = 9.61 %; voltage_thd.c = 9.62 %
        voltage_thd_average = 9.63 %
        current_thd.a = 9.64 %; current_thd.b = 9.65 %; current_thd.c = 9.66 %
        neutral_current_thd = 9.67 %; current_thd_average = 9.68 %
        voltage_odd_distortion.a = 9.69 %; voltage_odd_distortion.b = 9.73 %
        voltage_odd_distortion.c = 9.77 %; voltage_even_distortion.a = 9.7 %
        voltage_even_distortion.b = 9.74 %; voltage_even_distortion.c = 9.78 %
        thff.a = 9.71 %; thff.b = 9.75 %; thff.c = 9.79 %
        crest_factor.a = 0.972; crest_factor.b = 0.976; crest_factor.c = 0.98
        current_odd_distortion.a = 9.81 %; current_odd_distortion.b = 9.84 %
        current_odd_distortion.c = 9.87 %; current_even_distortion.a = 9.82 %
        current_even_distortion.b = 9.85 %; current_even_distortion.c = 9.88 %
        k_factor.a = 98.3; k_factor.b = 98.6; k_factor.c = 98.9
        neutral_current_odd_distortion = 9.9 %; neutral_current_even_distortion = 9.91 %
        neutral_k_factor = 4000",
    );
}

#[tokio::test]
async fn seven_spectra_run_from_the_2nd_harmonic_to_the_63rd() {
    let (meter, _) = connect(distorted()).await;
    let (lower, upper) = (meter.harmonics().await.unwrap(), meter.upper_harmonics().await.unwrap());
    let lower = lower.voltage.into_iter().chain(lower.current).chain([lower.neutral_current]);
    let upper = upper.voltage.into_iter().chain(upper.current).chain([upper.neutral_current]);
    let firsts = [0x23E1, 0x241F, 0x245D, 0x249B, 0x24D9, 0x2517, 0x2555];
    for ((lower, upper), first) in lower.zip(upper).zip(firsts) {
        let spectrum: Vec<_> = lower.iter().chain(upper.iter()).map(|(n, x)| (n, *x)).collect();
        let share = |order: usize| Percent((first - 0x2000 + order - 2) as f64 / 100.0);
        assert_eq!(spectrum, (2..=63).map(|order| (order, share(order))).collect::<Vec<_>>());
    }
}
