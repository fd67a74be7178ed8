//! Which bundled meter an identity names, and which it refuses.

use wattbus::{ErrorKind, Registry};

use crate::support::{HOLDING, INPUT, Literal, shown};

async fn detected(device: Literal) -> String {
    Registry::new().detect(&device.serve().await.0).await.unwrap().to_string()
}

async fn is_refused(name: &str, device: Literal) -> bool {
    let outcome = Registry::new().get(name).unwrap().connect(device.serve().await.0).await;
    outcome.is_err_and(|error| error.kind() == ErrorKind::WrongModel)
}

fn gavazzi(code: u16) -> Literal {
    Literal::new().filled(INPUT, 0, 0x60, "0000").alone(INPUT, 0x0B, code)
}

fn socomec(name: &str) -> Literal {
    Literal::new().text(0xC38A, 8, name)
}

#[tokio::test(start_paused = true)]
async fn each_identity_names_its_model() {
    let input_text = |hex| Literal::new().filled(INPUT, 1, 8, "0000").with(INPUT, 1, hex);
    for (device, expected) in [
        (gavazzi(102), "gavazzi-em112"),
        (gavazzi(121), "gavazzi-em112"),
        (gavazzi(338), "gavazzi-em24"),
        (gavazzi(348), "gavazzi-em24"),
        (socomec("Countis E14"), "socomec-countis-e14"),
        (socomec("Countis E27"), "socomec-countis-e23"),
        (Literal::new().text(49, 20, "PM2230"), "schneider-pm2200"),
        (Literal::new().text(49, 20, "EM6400NG"), "schneider-pm2200"),
        (Literal::new().text(0, 8, "E141 Shark 100  "), "eig-shark100"),
        (Literal::new().with(HOLDING, 0x1000, "A1B1"), "victron-vm3p75ct"),
        (Literal::new().with(HOLDING, 0x1000, "A1B2"), "unknown"),
        (input_text("574D 334D 3443"), "iskra-wm3"),
        (input_text("374D 2E33 382E"), "finder-7m"),
    ] {
        assert_eq!(detected(device).await, expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_measurement_that_equals_a_model_code_names_no_model() {
    // An Eltako whose current on phase c goes from 1.04 A to 1.05 A between two reads.
    let eltako = Literal::new().filled(INPUT, 0, 76, "0000").with(INPUT, 0x0B, "0069");
    assert_eq!(detected(eltako.alone(INPUT, 0x0B, 104)).await, "unknown");
    // A Lovato at 470 A, which refuses a read that starts inside a value.
    let lovato = Literal::new().filled(INPUT, 1, 30, "0047").accepting(|it| it.address % 2 == 1);
    assert_eq!(detected(lovato).await, "unknown");
    // A DDS238 at 537 MWh, and an Eltako's maker code.
    assert_eq!(detected(Literal::new().with(HOLDING, 0, "0333 0000")).await, "unknown");
    assert_eq!(detected(Literal::new().with(HOLDING, 0xFC02, "0000 000D")).await, "unknown");
}

#[tokio::test]
async fn an_em300_of_code_338_or_348_is_read_by_the_em24_map_alone() {
    for code in [338, 348] {
        for name in ["em340", "em540", "em580", "em24-ethernet", "em112"] {
            assert!(is_refused(&format!("gavazzi-{name}"), gavazzi(code)).await, "{name}");
        }
        let device = gavazzi(code).with(INPUT, 0x37, "01F3").with(INPUT, 0x3E, "E2400001");
        let (meter, _) = device.connect(&Registry::new().get("gavazzi-em24").unwrap()).await;
        let now = shown(&meter.snapshot().await.unwrap());
        assert!(now.starts_with("49.9 |") && now.ends_with("| 12345600 0 0 0 -"), "{now}");
    }
}

#[tokio::test]
async fn a_meter_with_one_phase_is_refused_by_a_map_for_three() {
    assert!(is_refused("socomec-countis-e23", socomec("Countis E14")).await);
    assert!(is_refused("socomec-countis-e14", socomec("Countis E23")).await);
    assert!(is_refused("gavazzi-em340", gavazzi(120)).await);
    assert!(is_refused("gavazzi-em24", gavazzi(120)).await);
}

#[test]
fn the_em24_says_that_a_negative_power_factor_means_leading() {
    for name in ["gavazzi-em24", "gavazzi-em24-ethernet"] {
        let factor = Registry::new().get(name).unwrap().map().register("power_factor.a").unwrap();
        assert_eq!(factor.description(), "Negative means leading, not export.");
    }
}
