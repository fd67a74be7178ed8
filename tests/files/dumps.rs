//! The bundled meters on the words of real devices.

use wattbus::{
    AnyMeter, ErrorKind, Registry, Snapshot,
    check::{self, Observations},
    protocol::Span,
    units::{Amperes, WattHours},
};

use crate::support::{HOLDING, INPUT, Literal, shown};

async fn connect(name: &str, device: Literal) -> AnyMeter {
    device.connect(&Registry::new().get(name).unwrap()).await.0
}

/// The snapshot of a meter that is correctly wired, so that a check must find nothing.
async fn healthy(meter: &AnyMeter) -> Snapshot {
    let snapshot = meter.snapshot().await.unwrap();
    let report = check::judge(&Observations::new([snapshot]));
    assert!(report.findings.is_empty(), "{report:?}");
    snapshot
}

/// From the tests of github.com/SolarNetwork/solarnetwork-node. The dump lacks the apparent power
/// of each phase and the apparent energy, which are marked as absent here.
#[tokio::test]
async fn a_pm5330_marks_its_neutral_current_as_absent() {
    let device = Literal::new()
        .filled(HOLDING, 2999, 112, "8000")
        .filled(HOLDING, 3199, 52, "8000")
        .text(49, 20, "PM5330")
        .with(HOLDING, 2999, "42DB6B85 42D8570A 42DC6B85 80008000 00000000 42DB6A20")
        .with(HOLDING, 3019, "43F80A73 43F6C5B1 43F6EA0F 43F73E11 438E86AF 438EF30F 438ECED0")
        .with(HOLDING, 3053, "41F58370 41FB2E41 41FDAEF4 42BB9829 BFDE601E 40088510 BFED2324")
        .with(HOLDING, 3067, "BFBA7921")
        .with(HOLDING, 3075, "42BBF20F 3F803461 3F7F6947 3F8037C8 3F803D3A")
        .with(HOLDING, 3109, "4270070C")
        .with(HOLDING, 3203, "00000000046E73EA 0000000000016481")
        .with(HOLDING, 3219, "00000000002790C1 00000000000FF38A");
    let meter = connect("schneider-pm5000", device).await;
    let now = healthy(&meter).await;
    assert_eq!(format!("{:.2}", now.voltage.a.unwrap()), "285.05 V");
    assert_eq!(now.current.a, Some(Amperes(109.71)));
    assert_eq!(format!("{:.0}", now.active_power_total.unwrap()), "93797 W");
    assert_eq!(format!("{:.5}", now.power_factor_total.unwrap()), "0.99813");
    assert_eq!(now.energy.active_import, Some(WattHours(74_347_498.0)));
    assert_eq!(now.energy.active_export, Some(WattHours(91_265.0)));
    assert_eq!((now.apparent_power.a, now.energy.apparent), (None, None));
    assert_eq!(meter.details().await.unwrap().neutral_current, None);
    assert_eq!(meter.get("neutral_current").await.unwrap()[0].value.as_f64(), None);
}

/// From the same project.
#[tokio::test]
async fn an_ion6200_has_coded_scales() {
    let device = Literal::new()
        .with(HOLDING, 99, "0B0D 0B0E 0B11 0B0F 133C 131E 131C 1328 01EA 0113 0112 015A")
        .with(HOLDING, 111, "015E 040F 0390 176D DF2A EB03 11DF 17E5 0361 022D 0405 02E6")
        .with(HOLDING, 123, "FE9D 01DD 026F 0044 FF7B 0566 0308 030C 0265 08FC 027B 0381")
        .with(HOLDING, 135, "08EC 16C7 6E3B 0006 2318 0001 5279 0001 3302 0002")
        .with(HOLDING, 4011, "0004 0004 0004 0005");
    let meter = connect("schneider-ion6200", device.clone()).await;
    assert_eq!(
        shown(&meter.snapshot().await.unwrap()),
        "59.97 | 282.9 283 283.3 | 492.4 489.4 489.2 | 49 27.5 27.4 | 7420 -3550 4770 8650 \
         | - - - 5570 | - - - 10290 | - - - -0.8406 | 421435000 74520000 86649000 144130000 -"
    );
    let client = device.with(HOLDING, 4014, "0007").serve().await.0;
    let error =
        Registry::new().get("schneider-ion6200").unwrap().connect(client).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WrongModel, "{error}");
}

/// From the same project: a meter on a plant that exports 1 MW.
#[tokio::test]
async fn a_shark_100_counts_its_export_down_from_zero() {
    let device = Literal::new()
        .with(HOLDING, 999, "438BD7F3 43918AC7 439043B3 43F71F60 43FAF4C4 43F60475 4494D80F")
        .with(HOLDING, 1013, "44944ECA 4494EFCA C9709B74 C88381A0 49796E21 BF76EBF3 426FEDE2")
        .with(HOLDING, 1099, "FFE9A638 000002BC FFE9A8F5 00165C85 0000DA5E FFFDE86F FFFEC2CD")
        .with(HOLDING, 1113, "0002F1EF 0016B49F")
        .with(HOLDING, 0x7535, "3362");
    let now = shown(&healthy(&connect("eig-shark100", device).await).await);
    assert!(now.starts_with("59.982307 | 279.6871 291.0842 288.5289 |"), "{now}");
    assert!(now.ends_with("| 7000000 14647760000 559020000 1371050000 14880310000"), "{now}");
}

/// From a scan in github.com/korneliuszm/nd45_dtsu666_converter. The site exports.
#[tokio::test]
async fn a_dtsu666_is_scaled_by_its_ratios() {
    let device = Literal::new()
        .with(HOLDING, 0x0006, "00C8 000A")
        .with(HOLDING, 0x101E, "3D0F5C29 3C23D70A 3C449BA6 3C343958 3D0F5C29 3CED9168 3C03126F")
        .with(HOLDING, 0x102C, "3C23D70A 3C23D70A")
        .with(HOLDING, 0x2000, "4575C000 4574E000 45758000 450E4000 450D9000 450D4000 420C0000")
        .with(HOLDING, 0x200E, "422C0000 421C0000 C3170000 C2300000 C2600000 C24C0000 42800000")
        .with(HOLDING, 0x201C, "41400000 42000000 41A00000 43840000 429E0000 42C20000 42AE0000")
        .with(HOLDING, 0x202A, "C40F8000 C40EC000 C40DC000 C4128000")
        .with(HOLDING, 0x2044, "459C499A");
    let meter = connect("chint-dtsu666", device).await;
    assert_eq!(
        shown(&healthy(&meter).await),
        "50.012 | 227.6 226.5 226 | 393.2 391.8 392.8 | 7 8.6 7.8 | -880 -1120 -1020 -3020 \
         | 240 640 400 1280 | 1580 1940 1740 5280 | -0.571 -0.567 -0.586 -0.574 | 7000 5800 - - -"
    );
    assert_eq!(meter.details().await.unwrap().active_import.b, Some(WattHours(2400.0)));
}

/// The values are those of the first frame in github.com/arendst/Tasmota issue 8634.
fn dds238() -> Literal {
    Literal::new().with(HOLDING, 0, "00001C7B 00000000 00000000 00000000 000004F3 00001788").with(
        HOLDING,
        12,
        "0977 01A6 03F8 0070 03E1 138A",
    )
}

#[tokio::test]
async fn a_dds238_has_its_export_before_its_import() {
    assert_eq!(
        shown(&healthy(&connect("hiking-dds238", dds238()).await).await),
        "50.02 | 242.3 - - | - - - | 4.22 - - | 1016 - - 1016 | 112 - - 112 | - - - - \
         | 0.993 - - 0.993 | 60240 12670 - - -"
    );
}

#[tokio::test]
async fn a_dds238_that_keeps_its_counters_elsewhere_has_none() {
    let other = dds238().with(HOLDING, 4, "000004F3 00001788 00000000 00000000");
    let meter = connect("hiking-dds238", other).await;
    assert!(shown(&meter.snapshot().await.unwrap()).ends_with("0.993 | - - - - -"));
    assert_eq!(meter.get("active_total").await.unwrap()[0].value.as_f64(), Some(72_910.0));
}

/// From github.com/ptvoinfo/zigbee-configurable-firmware issue 78, and from a comment in ESPHome.
#[tokio::test]
async fn a_pzem_017_takes_only_8_registers() {
    for (words, live) in [
        ("0495 0000 0000 0000 0002 0000 0000 0000", "11.73 - - | - - - | 0 - - | 0 - - 0"),
        ("0540 000A 000D 0000 0002 0000 0000 0000", "13.44 - - | - - - | 0.1 - - | 1.3 - - 1.3"),
    ] {
        let device = Literal::new().with(INPUT, 0, words).accepting(|span| span == Span::new(0, 8));
        assert_eq!(
            shown(&healthy(&connect("pzem-017", device).await).await),
            format!("- | {live} | - - - - | - - - - | - - - - | 2 - - - -")
        );
    }
}
