//! The meters that give their live values as integers, or in a packed form.

use wattbus::protocol::Span;

use super::Expected;
use crate::support::{HOLDING, INPUT, Literal};

#[tokio::test]
async fn bernecker_mpm3pm() {
    let device = Literal::new()
        .with(HOLDING, 0x02, "0012D680 000BADF6")
        .with(HOLDING, 0x08, "000008FD 00000908 00000913")
        .with(HOLDING, 0x0E, "000003E9 000007D2 00000BBB FFFCD768 00065900 FFF66AE0")
        .with(HOLDING, 0x26, "FFF99B48")
        .with(HOLDING, 0x2C, "0000137E")
        .accepting(|span| span.count <= 18);
    Expected { values: 13, requests: 4, own: &[] }.check("bernecker-mpm3pm", device).await;
}

#[tokio::test]
async fn bgetech_ds100() {
    let device = Literal::new()
        .with(HOLDING, 0x400, "000382D4 00038720 00038B6C")
        .with(HOLDING, 0x410, "0000271A 00004E34 0000754E")
        .with(HOLDING, 0x41A, "FFFFF7EA 00001040 FFFFE778 FFFFEFA2 000008FC 00001216")
        .with(HOLDING, 0x426, "00001B44 00003656 FFFFFC18 000007DA FFFFEC3C FFFFF02E")
        .with(HOLDING, 0x435, "01F3")
        .with(HOLDING, 0x436, "FC7C 037A FC72 FED4")
        .with(HOLDING, 0x10E, "0012D680")
        .with(HOLDING, 0x122, "001E8476")
        .accepting(|span| span.count <= 24);
    Expected { values: 25, requests: 5, own: &[] }.check("bgetech-ds100", device).await;
}

#[tokio::test]
async fn eltako_dsz15() {
    let device = Literal::new()
        .filled(INPUT, 0, 76, "5A5A")
        .with(INPUT, 0x00, "000059E2 00005A50 00005ABE 000003E9 000007D2 00000BBB")
        .with(INPUT, 0x0C, "FFFFF7EA 00001040 FFFFE778")
        .with(INPUT, 0x1E, "FFFFFC7C 0000037A FFFFFC72")
        .with(INPUT, 0x34, "FFFFEFA2")
        .with(INPUT, 0x3E, "FFFFFED4")
        .with(INPUT, 0x48, "0012D680 000BADF6")
        .accepting(|span| span.count <= 76);
    Expected { values: 16, requests: 1, own: &[] }.check("eltako-dsz15", device).await;
}

#[tokio::test]
async fn gavazzi_em112() {
    let device = Literal::new()
        .filled(INPUT, 0, 36, "5A5A")
        .with(INPUT, 0x00, "08FD0000")
        .with(INPUT, 0x02, "271A0000")
        .with(INPUT, 0x04, "AF24FFFF 59D80000 D8F0FFFF 829CFFFF")
        .with(INPUT, 0x0E, "FC7C")
        .with(INPUT, 0x0F, "01F3")
        .with(INPUT, 0x10, "E2400001 5BB40001")
        .with(INPUT, 0x20, "2AFF0001 09330001")
        .accepting(|span| span.count <= 50)
        .alone(INPUT, 0x0B, 120);
    Expected { values: 12, requests: 2, own: &[] }.check("gavazzi-em112", device).await;
}

#[tokio::test]
async fn gavazzi_em580() {
    let device = Literal::new()
        .with(INPUT, 0x00, "08FD0000 09080000 09130000 0FA40000 0FAF0000 0FBA0000")
        .with(INPUT, 0x0C, "271A0000 4E340000 754E0000")
        .with(INPUT, 0x12, "AF24FFFF A2800000 0AB0FFFF 59D80000 B4DC0000 10A80001")
        .with(INPUT, 0x1E, "D8F0FFFF 4E840000 3A58FFFF")
        .with(INPUT, 0x28, "5C54FFFF 1F5C0002 61CCFFFF")
        .with(INPUT, 0x2E, "FC7C 037A FC72 FED4")
        .with(INPUT, 0x33, "01F3")
        .with(INPUT, 0x34, "E2400001 5BB40001")
        .with(INPUT, 0x4E, "2AFF0001 09330001")
        .with(INPUT, 0x56, "94470003")
        .accepting(|span| span.count <= 20);
    Expected { values: 31, requests: 6, own: &[] }.check("gavazzi-em580", device).await;
}

#[tokio::test]
async fn hiking_dds238() {
    let device = Literal::new()
        .filled(HOLDING, 0, 18, "5A5A")
        .with(HOLDING, 0x00, "001E8476")
        .with(HOLDING, 0x08, "000BADF6 0012D680")
        .with(HOLDING, 0x0C, "08FD")
        .with(HOLDING, 0x0D, "03E9")
        .with(HOLDING, 0x0E, "F7EA FC18")
        .with(HOLDING, 0x10, "0384")
        .with(HOLDING, 0x11, "137E")
        .accepting(|span| span == Span::new(0, 18));
    Expected { values: 9, requests: 1, own: &[("power_factor.a", 0.9)] }
        .check("hiking-dds238", device)
        .await;
}

#[tokio::test]
async fn igen_dtsd422() {
    let device = Literal::new()
        .filled(HOLDING, 1, 53, "5A5A")
        .filled(HOLDING, 0x1001, 43, "5A5A")
        .with(HOLDING, 0x01, "08FD 0908 0913")
        .with(HOLDING, 0x07, "0000271A 00004E34 0000754E")
        .with(HOLDING, 0x0D, "8000105E 80000816 00001040 80001888")
        .with(HOLDING, 0x29, "137E")
        .with(HOLDING, 0x2A, "0012D680")
        .with(HOLDING, 0x34, "000BADF6")
        .with(HOLDING, 0x1001, "08FD 0908 0913")
        .with(HOLDING, 0x1007, "0000271A 00004E34 0000754E")
        .with(HOLDING, 0x100D, "8000105E 80000816 00001040 80001888")
        .with(HOLDING, 0x102A, "0012D680")
        .accepting(|span| span.count <= 100);
    Expected { values: 24, requests: 1, own: &[] }.check("igen-dtsd422", device).await;
}

#[tokio::test]
async fn iskra_wm3() {
    let device = Literal::new()
        .filled(INPUT, 100, 91, "5A5A")
        .with(INPUT, 105, "FF0001F3 FF0008FD FF000908 FF000913")
        .with(INPUT, 126, "FE0003E9 FE0007D2 FE000BBB")
        .with(INPUT, 140, "01FFFE5D 01FFFF31 010001A0 01FFFD8C 01FFFE6B 03FFFFFF")
        .with(INPUT, 152, "010000C9 01FFFE06 0100056F 02000017 010001CF 010002BA")
        .with(INPUT, 164, "FF000BB8 FF002328 00FF22C4 FF00238C")
        .with(INPUT, 182, "006E 0078 0082")
        .with(INPUT, 188, "0410 041A 0424")
        .accepting(|span| span.count <= 91);
    Expected { values: 29, requests: 1, own: &[] }.check("iskra-wm3", device).await;
}

#[tokio::test]
async fn jsy_mk333() {
    let device = Literal::new()
        .filled(HOLDING, 0x100, 84, "5A5A")
        .with(HOLDING, 0x100, "59E2 5A50 5ABE 03E9 07D2 0BBB")
        .with(HOLDING, 0x106, "0816 1040 1888")
        .with(HOLDING, 0x109, "0000105E")
        .with(HOLDING, 0x10B, "03E8 07DA 13C4")
        .with(HOLDING, 0x10E, "00000FD2")
        .with(HOLDING, 0x110, "08FC 1216 1B44")
        .with(HOLDING, 0x113, "00003656")
        .with(HOLDING, 0x115, "137E")
        .with(HOLDING, 0x116, "0384 037A 038E 012C")
        .with(HOLDING, 0x130, "0023CAC6")
        .with(HOLDING, 0x132, "00DD")
        .with(HOLDING, 0x134, "000AAE6A 000AAE74 000AAE7E 0012D680 000A1248 000A1252")
        .with(HOLDING, 0x140, "000A125C 000BADF6")
        .with(HOLDING, 0x14A, "000D9508")
        .with(HOLDING, 0x152, "000A5BFE")
        .accepting(|span| span.count <= 84);
    Expected {
        values: 34,
        requests: 1,
        own: &[("power_factor.a", 0.9), ("power_factor.c", 0.91), ("power_factor_total", 0.3)],
    }
    .check("jsy-mk333", device)
    .await;
}

#[tokio::test]
async fn lovato_dmg() {
    let device = Literal::new()
        .with(INPUT, 0x01, "000059E2 00005A50 00005ABE")
        .with(INPUT, 0x07, "00018704 00030E08 0004950C")
        .with(INPUT, 0x13, "FFFCD768 00065900 FFF66AE0 FFFE7960 00031128 FFF84770")
        .with(INPUT, 0x1F, "00038270 00071098 000AA690")
        .with(INPUT, 0x25, "FFFFDCD8 000022C4 FFFFDC74")
        .with(INPUT, 0x39, "FFF99B48")
        .accepting(|span| span.count <= 30);
    Expected { values: 19, requests: 3, own: &[] }.check("lovato-dmg", device).await;
}

#[tokio::test]
async fn pzem_017() {
    let device = Literal::new()
        .with(INPUT, 0, "59E2 03E9")
        .with(INPUT, 2, "1BA80001")
        .with(INPUT, 4, "610000BC")
        .with(INPUT, 6, "0000 FFFF")
        .accepting(|span| span == Span::new(0, 8));
    Expected { values: 4, requests: 1, own: &[("active_power.a", 7261.6)] }
        .check("pzem-017", device)
        .await;
}

/// Each kind of value has another scale code.
#[tokio::test]
async fn schneider_ion6200() {
    let device = Literal::new()
        .filled(HOLDING, 99, 46, "5A5A")
        .with(HOLDING, 99, "08FD 0908 0913")
        .with(HOLDING, 103, "0FA4 0FAF 0FBA")
        .with(HOLDING, 107, "03E9 07D2 0BBB")
        .with(HOLDING, 114, "137E")
        .with(HOLDING, 115, "F448")
        .with(HOLDING, 119, "EFA2 F02E 3656 F7EA 1040 E778")
        .with(HOLDING, 137, "30390001 1DE60002 22C50003 1A850004")
        .with(HOLDING, 4011, "0004 0005 0003 0006")
        .accepting(|span| span.count <= 64);
    Expected {
        values: 24,
        requests: 1,
        own: &[
            ("active_import", 77881000.0),
            ("active_export", 138726000.0),
            ("reactive_import", 205509000.0),
            ("reactive_export", 268933000.0),
            ("voltage_decimals", 1.0),
            ("current_decimals", 2.0),
            ("power_decimals", 3.0),
        ],
    }
    .check("schneider-ion6200", device)
    .await;
}

#[tokio::test]
async fn siemens_pac1600() {
    let device = Literal::new()
        .with(INPUT, 1, "000059E2 00005A50 00005ABE")
        .with(INPUT, 7, "00018704 00030E08 0004950C")
        .with(INPUT, 13, "00009C68 00009CD6 00009D44 FFFCD768 00065900 FFF66AE0")
        .with(INPUT, 25, "FFFE7960 00031128 FFF84770")
        .with(INPUT, 49, "0000137E")
        .with(INPUT, 57, "FFF99B48 FFF9D1F8")
        .with(INPUT, 6687, "00BC6100 0074CB9C")
        .with(INPUT, 6707, "006AD024 0064B6D0")
        .with(INPUT, 6727, "006AD088 0064B734")
        .with(INPUT, 6747, "006AD0EC 0064B798")
        .accepting(|span| span.count <= 30);
    Expected { values: 26, requests: 4, own: &[] }.check("siemens-pac1600", device).await;
}

#[tokio::test]
async fn socomec_countis_e14() {
    let device = Literal::new()
        .filled(HOLDING, 0xC550, 62, "5A5A")
        .filled(HOLDING, 0xC700, 65, "5A5A")
        .with(HOLDING, 0xC558, "000059E2")
        .with(HOLDING, 0xC55E, "0000C2EC 0000271A")
        .with(HOLDING, 0xC568, "FFFFFF31 FFFFFF9C 000000E6")
        .with(HOLDING, 0xC56E, "FFFFFC7C")
        .with(HOLDING, 0xC702, "0012D680 000D9508")
        .with(HOLDING, 0xC708, "000BADF6 000A5BFE")
        .accepting(|span| span.count <= 65);
    Expected { values: 11, requests: 2, own: &[] }.check("socomec-countis-e14", device).await;
}

#[tokio::test]
async fn victron_vm3p75ct() {
    let device = Literal::new()
        .with(HOLDING, 0x3032, "137E")
        .with(HOLDING, 0x3034, "0012D680 000BADF6")
        .with(HOLDING, 0x3039, "00AD")
        .with(HOLDING, 0x303A, "FED4")
        .with(HOLDING, 0x3040, "59E2 03E9")
        .with(HOLDING, 0x3042, "000AAE6A 000A1248")
        .with(HOLDING, 0x3047, "FC7C")
        .with(HOLDING, 0x3048, "5A50 07D2")
        .with(HOLDING, 0x304A, "000AAE74 000A1252")
        .with(HOLDING, 0x304F, "037A")
        .with(HOLDING, 0x3050, "5ABE 0BBB")
        .with(HOLDING, 0x3052, "000AAE7E 000A125C")
        .with(HOLDING, 0x3057, "FC72")
        .with(HOLDING, 0x3080, "FFFFEFA2 FFFFF7EA")
        .with(HOLDING, 0x3086, "00001040")
        .with(HOLDING, 0x308A, "FFFFE778")
        .accepting(|span| span.count <= 16);
    Expected { values: 24, requests: 10, own: &[] }.check("victron-vm3p75ct", device).await;
}
