//! The details of the meters whose snapshots are tested in `bundled`.

use super::assert_details;
use crate::support::{HOLDING, INPUT, Literal};

#[tokio::test]
async fn abb_b23() {
    let device = Literal::new()
        .with(HOLDING, 0x5B12, "000006C2")
        .with(HOLDING, 0x5460, "00000000000AAE6A 00000000000AAE74 00000000000AAE7E")
        .with(HOLDING, 0x546C, "00000000000A1248 00000000000A1252 00000000000A125C");
    assert_details("abb-b23", device, 7).await;
}

#[tokio::test]
async fn eastron_sdm630() {
    let device = Literal::new()
        .with(INPUT, 0x54, "C548A000")
        .with(INPUT, 0xE0, "418A6666")
        .with(INPUT, 0xEA, "3F8CCCCD 3F99999A 3FA66666 41266666 41280000 4129999A")
        .with(INPUT, 0x15A, "45DAC0CD 45DAC19A 45DAC266 45CE4333 45CE4400 45CE44CD")
        .accepting(|span| span.address % 2 == 0 && span.count % 2 == 0 && span.count <= 60);
    assert_details("eastron-sdm630", device, 14).await;
}

#[tokio::test]
async fn eastron_sdm72() {
    let device = Literal::new().with(INPUT, 0xE0, "418A6666");
    assert_details("eastron-sdm72", device, 1).await;
}

#[tokio::test]
async fn eastron_sdm120() {
    let device = Literal::new().with(INPUT, 0x54, "C548A000");
    assert_details("eastron-sdm120", device, 1).await;
}

#[tokio::test]
async fn eastron_sdm230() {
    let device = Literal::new().with(INPUT, 0x54, "C548A000");
    assert_details("eastron-sdm230", device, 1).await;
}

#[tokio::test]
async fn gavazzi_em340() {
    let device = Literal::new().filled(INPUT, 0x38, 14, "5A5A").with(INPUT, 0x38, "829CFFFF").with(
        INPUT,
        0x40,
        "11710001 11720001 11730001",
    );
    assert_details("gavazzi-em340", device, 4).await;
}

#[tokio::test]
async fn gavazzi_em540() {
    let device = Literal::new().with(INPUT, 0x40, "11710001 11720001 11730001");
    assert_details("gavazzi-em540", device, 3).await;
}

#[tokio::test]
async fn gavazzi_em24() {
    let device = Literal::new().with(INPUT, 0x46, "11710001 11720001 11730001");
    assert_details("gavazzi-em24", device, 3).await;
}

#[tokio::test]
async fn gavazzi_em24_ethernet() {
    let device = Literal::new().with(INPUT, 0x40, "11710001 11720001 11730001");
    assert_details("gavazzi-em24-ethernet", device, 3).await;
}

#[tokio::test]
async fn janitza_umg96rm() {
    let device = Literal::new()
        .filled(HOLDING, 19000, 122, "5A5A")
        .with(HOLDING, 19018, "418A6666")
        .with(HOLDING, 19062, "4AD5A048 4AD5A110 4AD5A1D8")
        .with(HOLDING, 19070, "4AC96DA0 4AC96E68 4AC96F30")
        .with(HOLDING, 19110, "3F8CCCCD 3F99999A 3FA66666 41266666 41280000 4129999A");
    assert_details("janitza-umg96rm", device, 13).await;
}

#[tokio::test]
async fn schneider_iem3000() {
    let device =
        Literal::new().with(HOLDING, 3517, "00000000006AD024 00000000006AD088 00000000006AD0EC");
    assert_details("schneider-iem3000", device, 3).await;
}

#[tokio::test]
async fn schneider_pm5000() {
    let device = Literal::new().with(HOLDING, 3005, "418A6666");
    assert_details("schneider-pm5000", device, 1).await;
}

#[tokio::test]
async fn socomec_countis_e23() {
    let device = Literal::new().with(HOLDING, 0xC566, "00004394");
    assert_details("socomec-countis-e23", device, 1).await;
}
