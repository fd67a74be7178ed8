//! Each bundled meter from literal words, laid out by its maker's table and held to its rules.
//!
//! A snapshot is shown as: frequency | voltage | line voltage | current | P | Q | S | power factor |
//! energy. Each power has three phases and the total.

use wattbus::{ErrorKind, Registry, protocol::Span};

use crate::support::{HOLDING, INPUT, Literal, listed, shown};

async fn snapshot(name: &str, device: Literal, requests: usize) -> String {
    let (meter, device) = device.connect(&Registry::new().get(name).unwrap()).await;
    let snapshot = meter.snapshot().await.unwrap();
    assert_eq!(device.take_requests().len(), requests, "{name}");
    shown(&snapshot)
}

async fn detected(device: Literal) -> String {
    Registry::new().detect(&device.serve().await.0).await.unwrap().to_string()
}

fn is_even(span: Span) -> bool {
    span.address % 2 == 0 && span.count % 2 == 0
}

/// Voltage a and current b are captures.
fn eastron() -> Literal {
    Literal::new()
        .with(INPUT, 0x00, "4367AF55 43680000 43690000 40800000 4088FA31 40C00000")
        .with(INPUT, 0x0C, "C4610000 44638000 44660000 447A0000 447C8000 447F0000")
        .with(INPUT, 0x18, "43960000 439B0000 43A00000 BF666666 3F68F5C3 3F6B851F")
        .with(INPUT, 0x34, "44688000")
        .with(INPUT, 0x38, "453D6000")
        .with(INPUT, 0x3C, "4468C000 3E9EB852")
        .with(INPUT, 0x46, "4247EB85 449A5000 40D66666 42B23333 40133333 44A28800")
        .with(INPUT, 0xC8, "43C88000 43C90000 43C98000")
}

#[tokio::test]
async fn eastron_with_three_phases() {
    let live = "49.98 | 231.68489 232 233 | 401 402 403 | 4 4.280541 6 | -900 910 920 930 \
        | 300 310 320 931 | 1000 1010 1020 3030 | -0.9 0.91 0.92 0.31";
    let sdm630 = eastron()
        .filled(INPUT, 0x24, 16, "0000")
        .with(INPUT, 0x36, "00000000")
        .with(INPUT, 0x3A, "00000000")
        .filled(INPUT, 0x40, 6, "0000")
        .accepting(|span| is_even(span) && span.count <= 60);
    assert_eq!(
        snapshot("eastron-sdm630", sdm630, 3).await,
        format!("{live} | 1234500 6700 89100 2300 1300250")
    );
    let sdm72 = eastron().accepting(|span| is_even(span) && span.count <= 10);
    assert_eq!(snapshot("eastron-sdm72", sdm72, 9).await, format!("{live} | 1234500 6700 - - -"));
}

#[tokio::test]
async fn eastron_with_one_phase() {
    for name in ["eastron-sdm120", "eastron-sdm230"] {
        let device = eastron().accepting(|span| is_even(span) && span.count <= 14);
        assert_eq!(
            snapshot(name, device, 3).await,
            "49.98 | 231.68489 - - | - - - | 4 - - | -900 - - -900 | 300 - - 300 | 1000 - - 1000 \
             | -0.9 - - -0.9 | 1234500 6700 89100 2300 -"
        );
    }
}

/// Voltage a is a capture of an ET112, and current c has overflowed.
fn gavazzi(code: u16) -> Literal {
    Literal::new()
        .with(INPUT, 0x00, "091B0000 08FE0000 08FF0000 0FA10000 0FA20000 0FA30000")
        .with(INPUT, 0x0C, "11710001 09C40000 FFFF7FFF B60BFFFD 00C80000 012C0000")
        .with(INPUT, 0x18, "71000002 019A0000 01A40000 01FE0000 FDF8FFFF 02120000")
        .with(INPUT, 0x24, "09070000 0FA20000 B7FFFFFD 743E0002 02090000")
        .alone(INPUT, 0x0B, code)
        .accepting(|span| span.count <= 20)
}

const GAVAZZI: &str = "49.9 | 233.1 230.2 230.3 | 400.1 400.2 400.3 | 70.001 2.5 - \
    | -15000.5 20 30 -14950.5 | 51 -52 53 52.1 | 16000 41 42 16083 | -0.937 0.488 - -0.93 \
    | 12345600 700 8900 1100";

#[tokio::test]
async fn gavazzi_em300_and_those_with_its_map() {
    let device = |code| {
        gavazzi(code)
            .with(INPUT, 0x2E, "FC57 01E8 7FFF FC5E")
            .with(INPUT, 0x33, "01F3 E2400001 00590000")
            .with(INPUT, 0x4E, "00070000 000B0000")
            .with(INPUT, 0x56, "FBD00001")
    };
    let em340 = device(341).with(INPUT, 0x32, "0000");
    assert_eq!(snapshot("gavazzi-em340", em340, 4).await, format!("{GAVAZZI} -"));
    assert_eq!(snapshot("gavazzi-em24-ethernet", device(1648), 5).await, format!("{GAVAZZI} -"));
    assert_eq!(snapshot("gavazzi-em540", device(1760), 6).await, format!("{GAVAZZI} 13000000"));
}

#[tokio::test]
async fn gavazzi_em24_on_rs485() {
    let device = gavazzi(71)
        .with(INPUT, 0x32, "FC57 01E8 7FFF FC5E")
        .with(INPUT, 0x37, "01F3")
        .with(INPUT, 0x3E, "E2400001 00590000")
        .with(INPUT, 0x5C, "00070000 000B0000")
        .accepting(|span| span.count <= 6);
    assert_eq!(snapshot("gavazzi-em24", device, 11).await, format!("{GAVAZZI} -"));
}

/// Total P and the power factor of phase a are captures.
#[tokio::test]
async fn abb() {
    let device = Literal::new()
        .filled(HOLDING, 0x5000, 32, "FFFF")
        .filled(HOLDING, 0x5B00, 62, "FFFF")
        .with(
            HOLDING,
            0x5B00,
            "000008FD 000008FE 000008FF 00000FA1 00000FA2 00000FA3 00000065 00000066 00000067",
        )
        .with(
            HOLDING,
            0x5B14,
            "00000036 FFFFB1DF 00004E57 7FFFFFFF 00000258 00000064 FFFFFF38 000002BC",
        )
        .with(HOLDING, 0x5B24, "000101D0 00005208 000055F0 000059D8 1389")
        .with(HOLDING, 0x5B3A, "0001 7FFF 0390 FC6F")
        .with(HOLDING, 0x5000, "0000000100000005 0000000000000046")
        .with(HOLDING, 0x500C, "000000000000001F")
        .with(HOLDING, 0x5018, "0000000000000384 0000000000000050")
        .accepting(|span| span.count <= 62);
    assert_eq!(
        snapshot("abb-b23", device, 2).await,
        "50.01 | 230.1 230.2 230.3 | 400.1 400.2 400.3 | 1.01 1.02 1.03 | -200.01 200.55 - 0.54 \
         | 1 -2 7 6 | 210 220 230 660 | - 0.912 -0.913 0.001 | 42949673010 700 310 - 9800"
    );
}

#[tokio::test]
async fn siemens_adds_up_its_tariffs() {
    let pac2200 = Literal::new()
        .with(
            HOLDING,
            1,
            "43670000 43680000 43690000 43C88000 43C90000 43C98000 40800000 40A00000 40C00000",
        )
        .with(HOLDING, 19, "447A0000 447C8000 447F0000 44610000 44638000 C4660000")
        .with(HOLDING, 31, "43960000 439B0000 43A00000 3F666666 3F68F5C3 3F6B851F")
        .with(
            HOLDING,
            55,
            "4248147B 43680000 43C90000 40A00000 453D6000 445E8000 44688000 3E947AE1",
        )
        .with(HOLDING, 801, "412E848000000000 4069100000000000 40A7700000000000 4044000000000000")
        .with(HOLDING, 817, "40E86A0000000000 4082C00000000000 4085E00000000000 4020000000000000")
        .with(HOLDING, 833, "413E848000000000 4056800000000000")
        .accepting(|span| span.address % 2 == 1);
    let pac3200 = pac2200.clone().filled(HOLDING, 43, 12, "0000");
    let expected = "50.02 | 231 232 233 | 401 402 403 | 4 5 6 | 900 910 -920 890 | 300 310 320 930 \
        | 1000 1010 1020 3030 | 0.9 0.91 0.92 0.29 | 1000200.5 3040 50600 708 2000090";
    assert_eq!(snapshot("siemens-pac2200", pac2200, 3).await, expected);
    assert_eq!(snapshot("siemens-pac3200", pac3200, 2).await, expected);
}

#[tokio::test]
async fn janitza_does_not_take_cos_phi_for_the_power_factor() {
    let device = Literal::new()
        .filled(HOLDING, 19000, 122, "0000")
        .with(HOLDING, 19000, "43670000 43680000 43690000 43C88000 43C90000 43C98000 40800000 40A00000 40C00000 3FC00000")
        .with(HOLDING, 19020, "44610000 44638000 44660000 452AA000 447A0000 447C8000 447F0000 453D6000")
        .with(HOLDING, 19036, "43960000 439B0000 43A00000 44688000 3F7851EC 3F7AE148 3F7D70A4 4247E148")
        .with(HOLDING, 19068, "47F12000")
        .with(HOLDING, 19076, "44454000")
        .with(HOLDING, 19084, "47FDE800")
        .with(HOLDING, 19100, "457A0000")
        .with(HOLDING, 828, "3F4F5C29 3F51EB85 3F547AE1 3F570A3D");
    assert_eq!(
        snapshot("janitza-umg96rm", device.clone(), 2).await,
        "49.97 | 231 232 233 | 401 402 403 | 4 5 6 | 900 910 920 2730 | 300 310 320 930 \
         | 1000 1010 1020 3030 | 0.81 0.82 0.83 0.84 | 123456 789 - - 130000"
    );
    let (meter, _) = device.connect(&Registry::new().get("janitza-umg96rm").unwrap()).await;
    assert_eq!(listed(&meter, "cos_phi.a").await, ["measurements.cos_phi.a = 0.97"]);
}

/// By addresses on the wire. Voltage a and P of phase a are captures of an iEM2150.
fn schneider(device: Literal) -> Literal {
    device
        .with(HOLDING, 2999, "40800000 40A00000 40C00000")
        .with(HOLDING, 3019, "43C88000 43C90000 43C98000")
        .with(HOLDING, 0x0BD3, "436F970A 43680000 43690000")
        .with(HOLDING, 0x0BED, "38302928 3F68F5C3 C03AE148 C000A3D7")
        .with(HOLDING, 3067, "3F6E147B")
        .with(HOLDING, 3075, "4041EB85")
        .with(HOLDING, 3083, "BF8CCCCD")
        .with(HOLDING, 3109, "42481EB8")
        .with(HOLDING, 3203, "0000000100000001")
}

const SCHNEIDER: &str = "50.03 | 239.59 232 233 | 401 402 403 | 4 5 6 | 0.042 910 -2920 -2010";

#[tokio::test]
async fn schneider_iem3000_with_and_without_export() {
    let live = format!("{SCHNEIDER} | - - - 930 | - - - 3030 | - - - -0.9 | 4294967297");
    let full = schneider(Literal::new()).with(HOLDING, 3207, "0000000000000014").with(
        HOLDING,
        3219,
        "000000000000001E 8000000000000000",
    );
    assert_eq!(snapshot("schneider-iem3000", full, 10).await, format!("{live} 20 30 - -"));
    let refusing = schneider(Literal::new());
    assert_eq!(snapshot("schneider-iem3000", refusing, 14).await, format!("{live} - - - -"));
}

/// The total power factor is what a PM5560 logged with no current.
#[tokio::test]
async fn schneider_pm5000() {
    let listed = Literal::new().filled(HOLDING, 2999, 94, "0000").filled(HOLDING, 3199, 52, "0000");
    let device = schneider(listed)
        .with(HOLDING, 3061, "3E99999A 3E9EB852 3EA3D70A")
        .with(HOLDING, 3069, "3F800000 3F8147AE 3F828F5C")
        .with(HOLDING, 3077, "3F733333 3F99999A BF333333 FFC00000")
        .with(HOLDING, 3207, "0000000000000014")
        .with(HOLDING, 3219, "000000000000001E 0000000000000028")
        .with(HOLDING, 3235, "0000000000000032 000000000000003C 000000000000006E");
    assert_eq!(
        snapshot("schneider-pm5000", device, 3).await,
        format!(
            "{SCHNEIDER} | 300 310 320 930 | 1000 1010 1020 3030 | 0.95 0.8 -0.7 - | 4294967297 20 30 40 110"
        )
    );
}

#[tokio::test]
async fn socomec() {
    let device = Literal::new()
        .with(HOLDING, 0xC552, "00009C41 00009C42 00009C43 000059D9 000059DA 000059DB 0000C343")
        .with(
            HOLDING,
            0xC560,
            "00011171 0000138A 00001773 00000001 FFFFFEEF 0000005D 0000012F 00000385",
        )
        .with(HOLDING, 0xC570, "FFFFFFA6 FFFFFFA5 FFFFFFA4 0000001E 0000001F 00000020")
        .with(HOLDING, 0xC57C, "00000064 00000065 00000066 FFFFFC72 00000398 000003A2")
        .with(HOLDING, 0xC702, "0001E240 00000014 0000001E 00000028 00000032");
    assert_eq!(
        snapshot("socomec-countis-e23", device, 2).await,
        "49.987 | 230.01 230.02 230.03 | 400.01 400.02 400.03 | 70.001 5.002 6.003 \
         | -900 -910 -920 -2730 | 300 310 320 930 | 1000 1010 1020 3030 | -0.91 0.92 0.93 0.901 \
         | 1234560 400 200 500 300"
    );
}

/// All of it is a capture.
#[tokio::test]
async fn pzem() {
    let device = Literal::new()
        .with(INPUT, 0, "097B 3757 0000 7ED8 0000 1E5F 0000 01F4 005E 0000")
        .accepting(|span| span == Span::new(0, 10));
    assert_eq!(
        snapshot("pzem-016", device, 1).await,
        "50 | 242.7 - - | - - - | 14.167 - - | 3247.2 - - 3247.2 | - - - - | - - - - \
         | 0.94 - - 0.94 | 7775 - - - -"
    );
}

#[tokio::test(start_paused = true)]
async fn a_meter_is_named_by_its_identity_alone() {
    let named = |address, registers, name| Literal::new().text(address, registers, name);
    let sdm = |code| eastron().with(HOLDING, 0x4A38, "00000000").alone(HOLDING, 0xFC02, code);
    for (device, expected) in [
        (sdm(0x70), "eastron-sdm630"),
        (sdm(0x79), "eastron-sdm630"),
        (sdm(0x89), "eastron-sdm72"),
        (sdm(0x84), "eastron-sdm72-v1"),
        (sdm(0), "unknown"),
        (gavazzi(345), "gavazzi-em340"),
        (gavazzi(340), "unknown"),
        (gavazzi(73), "gavazzi-em24"),
        (gavazzi(1653), "gavazzi-em24-ethernet"),
        (gavazzi(1744), "gavazzi-em540"),
        // Some other meter, whose register 0x0B happens to hold a model code.
        (Literal::new().filled(INPUT, 0, 20, "0155"), "unknown"),
        (named(0x8960, 6, "B23 312-100"), "abb-b23"),
        (named(49, 20, "iEM3255"), "schneider-iem3000"),
        (named(49, 20, "PM5560"), "schneider-pm5000"),
        (named(49, 20, "iEM2150"), "unknown"),
        (named(0xC38A, 8, "Countis E24"), "socomec-countis-e23"),
        (named(0xC38A, 8, "Countis E44"), "unknown"),
    ] {
        assert_eq!(detected(device).await, expected);
    }
}

#[tokio::test]
async fn a_look_alike_with_another_map_is_refused() {
    let model = Registry::new().get("gavazzi-em340").unwrap();
    let error = model.connect(gavazzi(72).serve().await.0).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WrongModel);
    assert!(error.to_string().contains("this is no gavazzi-em340: its identity is 72"), "{error}");
}
