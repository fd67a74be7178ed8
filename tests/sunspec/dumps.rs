//! The meter models of real devices. The numbers are from the tests of
//! github.com/SolarNetwork/solarnetwork-node.

use wattbus::{
    Details, Model, Snapshot,
    check::{self, Observations},
    codec::encode_text,
    map::Phases,
    sim::{Registers, Simulator},
    units::*,
};

use crate::{chain, try_connect};

const VERIS_E51C2: &str = "00CB 0069 14E4 0A79 0A6B 0000 FFFE 0334 04CE 04CD 0002 0667 099B 04CC 04CE FFFF \
        1771 FFFE 028E 0148 0146 0000 0001 0293 014A 0148 0000 0001 FFB1 FFD9 FFD9 0000 \
        0001 26C5 26CA 26CA 2710 FFFC 0000 0000 0000 0000 0000 0000 0000 0000 0001 6227 \
        0000 B190 0000 007D 0000 0000 0001 0000 0016 0000 0018 0000 0010 0000 0000 0001 \
        8185 0000 C0C6 0000 BFCD 0000 0000 0001 0000 36D2 0000 1BDD 0000 1AF4 0000 0000 \
        0000 0028 0000 0018 0000 0010 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 \
        0000 1D63 0000 0E49 0000 0F1A 0000 0000 0001 0000 0008";

const ELKOR: &str = "00CB 0069 0C92 0A8B 0207 0000 FFFD 206F 3066 30F4 0000 3C6A 543B 30F4 3011 FFFE \
        1770 FFFE 2628 2456 01D2 0000 FFFF 2791 2532 025F 0000 FFFF FD4F FDF9 FF56 0000 \
        FFFF E262 E2BE E07B 2710 FFFC 0000 00DD 0000 00C0 0000 001D 0000 0000 0000 0003 \
        0000 0002 0000 0000 0000 0000 0002 0000 0113 0000 00EA 0000 0028 0000 0000 0000 \
        0004 0000 0003 0000 0000 0000 0000 0002 0000 0000 0000 0000 0000 0000 0000 0000 \
        0000 001D 0000 0017 0000 0005 0000 0000 0000 0007 0000 0006 0000 0000 0000 0000 \
        0000 0000 0000 0000 0000 0000 0000 0000 0002 0000 0008";

const ACUREV_1312: &str = "00CB 0069 3EBD 1547 1490 14E6 FFFE 04D5 04D0 04D7 04DA 085F 0858 0866 0861 FFFF \
        1771 FFFE 0084 18B3 FBE4 EBED 0000 4D87 1A40 1966 19E1 0000 005D 090A E6E4 106E \
        0000 0007 03AD FF5F FCF8 FFFD 0000 0000 0000 0000 0000 0042 0000 0106 0000 0006 \
        0000 014E 0000 0000 0000 0000 FFFF 0000 0000 0000 0000 0000 0000 0000 0000 0000 \
        0412 0000 0160 0000 0000 0000 0000 FFFF 0000 0004 0000 006E 0000 0000 0000 0000 \
        0000 0000 0000 0000 0000 0000 0000 00E4 0000 0000 0000 0000 0000 014E 0000 0000 \
        0000 0000 0000 0000 0000 0000 0000 0000 FFFF 0000 0000";

const ACUVIM_II: &str = "00CC 0051 0000 0000 0000 0000 FFFD 0000 0000 0000 0000 0000 0000 0000 0000 FFFE \
        0000 FFFE 0000 0000 0000 0000 FFFF 0000 0000 0000 0000 FFFF 0000 0000 0000 0000 \
        FFFF 03E8 03E8 03E8 03E8 FFFD 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 \
        0000 0000 0000 0000 0000 0000 0003 0000 0000 0000 0000 0000 0000 0000 0000 0003 \
        0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 0000 \
        0003 0000 0000";

/// The marker at `base`, a common model, the meter's model and the end mark.
fn device(base: u16, maker: &str, name: &str, model: &str) -> Registers {
    let words = model.split_whitespace().map(|word| u16::from_str_radix(word, 16).unwrap());
    chain(base, &[(1, 65)])
        .with(base + 4, &encode_text(maker, 16).unwrap())
        .with(base + 20, &encode_text(name, 16).unwrap())
        .with(base + 69, &words.chain([0xFFFF, 0]).collect::<Vec<_>>())
}

/// Also checks that the device is detected.
async fn read(device: Registers) -> (Snapshot, Details) {
    let simulator = Simulator::new();
    simulator.add(1, device.clone());
    let detection = Model::detect(&simulator.connect().await.unwrap().unit(1)).await.unwrap();
    assert_eq!(detection.model(), Some(Model::SunSpec));
    let meter = try_connect(device).await.0.unwrap();
    (meter.snapshot().await.unwrap(), meter.details().await.unwrap())
}

fn numbers<T: Measure>(phases: Phases<Option<T>>) -> [f64; 3] {
    phases.map(|phase| phase.unwrap().get()).into()
}

#[tokio::test]
async fn a_veris_gives_fractions_on_an_idle_phase_too() {
    let (now, details) = read(device(40_000, "Veris Industries", "E51C2", VERIS_E51C2)).await;
    assert_eq!((numbers(now.voltage), now.current.a), ([123.0, 122.9, 0.2], Some(Amperes(26.81))));
    assert_eq!(now.active_power_total, Some(Watts(6540.0)));
    assert_eq!(now.reactive_power_total, Some(Vars(-790.0)));
    assert_eq!(now.power_factor, [0.993, 0.993, 1.0].map(Some).into());
    assert_eq!(now.energy.active_import, Some(WattHours(906_630.0)));
    assert_eq!(now.energy.active_export, None);
    assert_eq!(check::judge(&Observations::new([now])).findings, []);
    assert_eq!(
        details.active_import,
        [Some(WattHours(454_560.0)), Some(WattHours(1250.0)), None].into()
    );
}

#[tokio::test]
async fn an_elkor_gives_fractions_that_its_powers_do_not_confirm() {
    let (now, details) = read(device(40_000, "Elkor", "W2-M1-mA-DL", ELKOR)).await;
    assert_eq!(now.power_factor_total, Some(-0.7582));
    assert_eq!(now.power_factor, [-0.749, -0.8069, 1.0].map(Some).into());
    assert_eq!(details.active_export.a, Some(WattHours(19_200.0)));
}

#[tokio::test]
async fn an_acurev_has_its_marker_at_4096() {
    let (now, _) = read(device(4096, "ACCUENERGY", "AcuRev1310", ACUREV_1312)).await;
    assert_eq!((now.voltage.a, now.current.a), (Some(Volts(123.2)), Some(Amperes(54.47))));
    assert_eq!(numbers(now.active_power), [6323.0, -1052.0, -5139.0]);
    assert_eq!(now.power_factor, [0.941, -0.161, -0.776].map(Some).into());
    assert_eq!(now.power_factor_total, Some(0.007));
    // Two of its phases look exchanged.
    assert!(!check::judge(&Observations::new([now])).findings.is_empty());
}

#[tokio::test]
async fn the_short_model_of_an_acuvim_is_used_up_to_active_energy() {
    let words = device(50_000, "ACCUENERGY", "Acuvim II", ACUVIM_II);
    let (now, _) = read(words.clone()).await;
    assert_eq!((now.active_power_total, now.power_factor_total), (Some(Watts(0.0)), Some(1.0)));
    assert_eq!((now.energy.apparent, now.energy.reactive_import), (None, None));
    assert_eq!(check::judge(&Observations::new([now])).findings, []);

    let (now, _) = read(words.with(50_069 + 46, &[0, 12])).await;
    assert_eq!(now.energy.active_import, Some(WattHours(12_000.0)));
}

#[tokio::test]
async fn a_password_at_4096_is_no_marker() {
    let error = try_connect(Registers::new().with(4096, &[1234, 17])).await.0.unwrap_err();
    assert!(error.to_string().contains("no SunSpec marker"), "{error}");
}
