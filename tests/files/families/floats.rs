//! The meters that give their live values as floats.

use super::Expected;
use crate::support::{HOLDING, INPUT, Literal};

#[tokio::test]
async fn chint_ddsu666() {
    let device = Literal::new()
        .filled(HOLDING, 0x2000, 16, "5A5A")
        .with(HOLDING, 0x2000, "4366199A 412028F6")
        .with(HOLDING, 0x2004, "C0047AE1 BF800000")
        .with(HOLDING, 0x200A, "BF666666")
        .with(HOLDING, 0x200E, "4247999A")
        .with(HOLDING, 0x4000, "4640E666")
        .with(HOLDING, 0x400A, "45EF3266")
        .accepting(|span| span.count <= 16);
    Expected { values: 8, requests: 3, own: &[] }.check("chint-ddsu666", device).await;
}

/// The CT ratio is 5, and the PT ratio 2.
#[tokio::test]
async fn chint_dtsu666() {
    let device = Literal::new()
        .with(HOLDING, 0x06, "0005 0014")
        .with(HOLDING, 0x2000, "44FA4000 44FAF000 44FBA000 448FD000 44908000 44913000")
        .with(HOLDING, 0x200C, "44FA4000 457A4000 45BBB000")
        .with(HOLDING, 0x2012, "C582F000 C5016000 45820000 C5C44000 C57D2000 C47A0000")
        .with(HOLDING, 0x201E, "44FB4000 C59E2000 46595800 450FC000 4590B000 45DA2000")
        .with(HOLDING, 0x202A, "C3960000 C4610000 445E8000 C4638000")
        .with(HOLDING, 0x2044, "459BF000")
        .with(HOLDING, 0x101E, "449A51EC 442F00A4 442F0148 442F01EC")
        .with(HOLDING, 0x1028, "443F5B85 4425028F 44250333 442503D7")
        .accepting(|span| span.count <= 20);
    Expected { values: 36, requests: 6, own: &[("ct_ratio", 5.0), ("pt_ratio", 2.0)] }
        .check("chint-dtsu666", device)
        .await;
}

#[tokio::test]
async fn ddm18sd() {
    let device = Literal::new()
        .with(INPUT, 0x00, "4366199A")
        .with(INPUT, 0x08, "412028F6")
        .with(INPUT, 0x12, "C5016000")
        .with(INPUT, 0x1A, "C47A0000")
        .with(INPUT, 0x2A, "BF666666")
        .with(INPUT, 0x36, "4247999A")
        .with(INPUT, 0x100, "469C3FCD")
        .with(INPUT, 0x400, "46752933")
        .accepting(|span| span.count <= 2);
    Expected { values: 8, requests: 6, own: &[] }.check("ddm18sd", device).await;
}

#[tokio::test]
async fn eastron_sdm220() {
    let device = Literal::new()
        .filled(INPUT, 0, 32, "5A5A")
        .with(INPUT, 0x00, "4366199A")
        .with(INPUT, 0x06, "412028F6")
        .with(INPUT, 0x0C, "C5016000")
        .with(INPUT, 0x12, "450FC000")
        .with(INPUT, 0x18, "C47A0000")
        .with(INPUT, 0x1E, "BF666666")
        .with(INPUT, 0x46, "4247999A")
        .with(INPUT, 0x48, "4640E666 45EF3266 460B14CD 45D428CD")
        .with(INPUT, 0x156, "469C3FCD 46752933")
        .accepting(|span| span.address % 2 == 0 && span.count % 2 == 0 && span.count <= 14);
    Expected { values: 13, requests: 3, own: &[] }.check("eastron-sdm220", device).await;
}

#[tokio::test]
async fn eastron_sdm72_v1() {
    let device = Literal::new()
        .with(INPUT, 0x34, "C582F000")
        .with(INPUT, 0x48, "4640E666 45EF3266")
        .with(INPUT, 0x156, "469C3FCD")
        .accepting(|span| span.address % 2 == 0 && span.count % 2 == 0 && span.count <= 10);
    Expected { values: 4, requests: 2, own: &[] }.check("eastron-sdm72-v1", device).await;
}

/// Here the counter called received counts up. In the real dump it counts down.
#[tokio::test]
async fn eig_shark100() {
    let device = Literal::new()
        .filled(HOLDING, 1099, 18, "5A5A")
        .with(HOLDING, 999, "4366199A 43673333 43684CCD 43C83333 43C8C000 43C94CCD")
        .with(HOLDING, 1011, "412028F6 41A028F6 41F03D71 C582F000 C57D2000 46595800")
        .with(HOLDING, 1023, "BE99999A 4247999A 418A6666")
        .with(HOLDING, 1099, "0001E240 FFFED501")
        .with(HOLDING, 1107, "00015BB4 FFFEF6CD")
        .with(HOLDING, 1115, "00039447")
        .with(HOLDING, 0x7535, "3331")
        .accepting(|span| span.count <= 64);
    Expected {
        values: 24,
        requests: 2,
        own: &[
            ("received", 12345600.0),
            ("delivered", -7654300.0),
            ("energy_exponent", 3.0),
            ("energy_decimals", 1.0),
        ],
    }
    .check("eig-shark100", device)
    .await;
}

#[tokio::test]
async fn finder_7e() {
    let device = Literal::new().with(INPUT, 0x1000, "4366199A 43673333 43684CCD").with(
        INPUT,
        0x100E,
        "412028F6 41A028F6 41F03D71",
    );
    Expected { values: 6, requests: 2, own: &[] }.check("finder-7e", device).await;
}

#[tokio::test]
async fn finder_7m() {
    let device = Literal::new()
        .with(INPUT, 2498, "4247999A 4366199A 43673333 43684CCD")
        .with(INPUT, 2516, "412028F6 41A028F6 41F03D71")
        .with(INPUT, 2530, "C5016000 45820000 C5C44000 C582F000 C47A0000 44FB4000")
        .with(INPUT, 2542, "C59E2000 C57D2000 450FC000 4590B000 45DA2000 46595800")
        .with(INPUT, 2554, "BF666666 3F63D70A BF68F5C3 BE99999A")
        .accepting(|span| span.count <= 32);
    Expected { values: 23, requests: 3, own: &[] }.check("finder-7m", device).await;
}

#[tokio::test]
async fn inepro_pro380() {
    let device = Literal::new()
        .filled(HOLDING, 0x5002, 32, "5A5A")
        .filled(HOLDING, 0x600C, 24, "5A5A")
        .with(HOLDING, 0x5002, "4366199A 43673333 43684CCD 4247999A")
        .with(HOLDING, 0x500C, "412028F6 41A028F6 41F03D71")
        .with(HOLDING, 0x5012, "C086147B C0047AE1 40851EB8 C0C8F5C3 C081999A BF800000")
        .with(HOLDING, 0x501E, "4000A3D7 C0A1EB85")
        .with(HOLDING, 0x600C, "4640E666")
        .with(HOLDING, 0x6012, "45DAC0CD 45DAC19A 45DAC266 45EF3266")
        .with(HOLDING, 0x601E, "45CE4333 45CE4400 45CE44CD")
        .accepting(|span| span.count <= 32);
    Expected { values: 23, requests: 2, own: &[] }.check("inepro-pro380", device).await;
}

#[tokio::test]
async fn janitza_umg604() {
    let device = Literal::new()
        .filled(HOLDING, 19000, 122, "5A5A")
        .with(HOLDING, 19000, "4366199A 43673333 43684CCD 43C83333 43C8C000 43C94CCD")
        .with(HOLDING, 19012, "412028F6 41A028F6 41F03D71 418A6666 C5016000 45820000")
        .with(HOLDING, 19024, "C5C44000 C582F000 450FC000 4590B000 45DA2000 46595800")
        .with(HOLDING, 19036, "C47A0000 44FB4000 C59E2000 C57D2000 BF733333 3F75C28F")
        .with(HOLDING, 19048, "BF7851EC 4247999A")
        .with(HOLDING, 19062, "4AD5A048 4AD5A110 4AD5A1D8 4B3C6100 4AC96DA0 4AC96E68")
        .with(HOLDING, 19074, "4AC96F30 4AE99738")
        .with(HOLDING, 19084, "4BB2F5DE")
        .with(HOLDING, 19100, "4B07D250")
        .with(HOLDING, 19108, "4ACF2FD8 3F8CCCCD 3F99999A 3FA66666 41266666 41280000")
        .with(HOLDING, 19120, "4129999A");
    Expected { values: 43, requests: 1, own: &[] }.check("janitza-umg604", device).await;
}

#[tokio::test]
async fn orno_we517() {
    let device = Literal::new()
        .filled(HOLDING, 0x100, 48, "5A5A")
        .with(HOLDING, 0x0E, "4366199A 43673333 43684CCD 4247999A 412028F6 41A028F6")
        .with(HOLDING, 0x1A, "41F03D71")
        .with(HOLDING, 0x1C, "C086147B C0047AE1 40851EB8 C0C8F5C3 C081999A BF800000")
        .with(HOLDING, 0x28, "4000A3D7 C0A1EB85 415E8F5C 40133333 409428F6 40DF5C29")
        .with(HOLDING, 0x34, "BE99999A BF666666 3F63D70A BF68F5C3")
        .with(HOLDING, 0x108, "4640E666 45DAC0CD 45DAC19A 45DAC266 45EF3266 45CE4333")
        .with(HOLDING, 0x114, "45CE4400 45CE44CD")
        .with(HOLDING, 0x120, "460B14CD")
        .with(HOLDING, 0x128, "45D428CD")
        .accepting(|span| span.count <= 46);
    Expected { values: 33, requests: 2, own: &[] }.check("orno-we517", device).await;
}

#[tokio::test]
async fn schneider_pm2200() {
    let device = Literal::new()
        .filled(HOLDING, 2999, 34, "5A5A")
        .filled(HOLDING, 3203, 44, "5A5A")
        .with(HOLDING, 2999, "412028F6 41A028F6 41F03D71 418A6666")
        .with(HOLDING, 3019, "43C83333 43C8C000 43C94CCD")
        .with(HOLDING, 3027, "4366199A 43673333 43684CCD")
        .with(HOLDING, 3053, "C0047AE1 40851EB8 C0C8F5C3 C086147B BF800000 4000A3D7")
        .with(HOLDING, 3065, "C0A1EB85 C081999A 40133333 409428F6 40DF5C29 415E8F5C")
        .with(HOLDING, 3077, "BF8CCCCD 3F63D70A BF8B851F BFD9999A")
        .with(HOLDING, 3109, "4247999A")
        .with(HOLDING, 3203, "0000000000BC6100 000000000074CB9C")
        .with(HOLDING, 3219, "000000000087D250 00000000006797EC")
        .with(HOLDING, 3243, "000000000165EBBC")
        .with(HOLDING, 3517, "00000000006AD024 00000000006AD088 00000000006AD0EC")
        .with(HOLDING, 3765, "C04D70A4")
        .with(HOLDING, 21299, "41266666 41280000 4129999A")
        .with(HOLDING, 21329, "3F8CCCCD 3F99999A 3FA66666");
    Expected { values: 42, requests: 4, own: &[] }.check("schneider-pm2200", device).await;
}

#[tokio::test]
async fn wago_879() {
    let device = Literal::new()
        .with(HOLDING, 0x5002, "4366199A 43673333 43684CCD 4247999A")
        .with(HOLDING, 0x500C, "412028F6 41A028F6 41F03D71")
        .with(HOLDING, 0x5012, "C086147B C0047AE1 40851EB8 C0C8F5C3 C081999A BF800000")
        .with(HOLDING, 0x501E, "4000A3D7 C0A1EB85")
        .with(HOLDING, 0x600C, "4640E666")
        .with(HOLDING, 0x6012, "45DAC0CD 45DAC19A 45DAC266 45EF3266")
        .with(HOLDING, 0x601E, "45CE4333 45CE4400 45CE44CD")
        .accepting(|span| span.count <= 32);
    Expected { values: 23, requests: 4, own: &[] }.check("wago-879", device).await;
}

#[tokio::test]
async fn wattnode_wnc() {
    let device = Literal::new()
        .filled(HOLDING, 1000, 34, "5A5A")
        .filled(HOLDING, 1100, 82, "5A5A")
        .with(HOLDING, 1002, "E6664640")
        .with(HOLDING, 1008, "F000C582 6000C501 00004582 4000C5C4")
        .with(HOLDING, 1018, "199A4366 33334367 4CCD4368")
        .with(HOLDING, 1026, "333343C8 C00043C8 4CCD43C9 999A4247")
        .with(HOLDING, 1106, "C0CD45DA C19A45DA C26645DA 326645EF")
        .with(HOLDING, 1116, "433345CE 440045CE 44CD45CE")
        .with(HOLDING, 1130, "416646B7")
        .with(HOLDING, 1138, "999ABE99 6666BF66 D70A3F63 F5C3BF68 2000C57D 0000C47A")
        .with(HOLDING, 1150, "400044FB 2000C59E 58004659 C000450F B0004590 200045DA")
        .with(HOLDING, 1162, "28F64120 28F641A0 3D7141F0 A000C548")
        .accepting(|span| span.count <= 82);
    Expected { values: 36, requests: 2, own: &[] }.check("wattnode-wnc", device).await;
}
