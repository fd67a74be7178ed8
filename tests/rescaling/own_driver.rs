//! What a driver of the user's own gets from the kit.

use std::{sync::LazyLock, time::Duration};

use wattbus::{
    ErrorKind, MeterOptions, Result,
    driver::{Device, Scaling, Session, SnapshotMap},
    map::{Block, Factor, Linear, Phases, Profile, Scales},
    protocol::Span,
    sim::Registers,
    units::*,
};

use crate::serve;

const RANGE: Factor = Factor::new(0, "the range");

wattbus::block! {
    struct Values {
        voltage: Phases<Volts> = u16 at 0;
        active_import: WattHours = u16 at 3;
    }

    struct Ranged {
        power: Watts = u16 at 4, by(RANGE);
    }

    struct Mistaken {
        frequency: Volts = u16 at 0;
    }
}

static PROFILE: Profile = Profile::new(&[0x03], &[Span::new(0, 6)]);
static SNAPSHOT: LazyLock<SnapshotMap> =
    LazyLock::new(|| SnapshotMap::new(Values::layout(), Some(Values::layout())));

struct Range(u16);

impl Scaling for Range {
    async fn read(session: &Session, _: &MeterOptions) -> Result<Self> {
        session.word(5).await.map(Self)
    }

    fn scales(&self) -> Scales {
        Scales::default().with(RANGE, Linear::ratio(self.0.into(), 1.0))
    }
}

fn words() -> Registers {
    Registers::new().with(0, &[230, 231, 232, 5000, 3, 1000])
}

#[tokio::test(start_paused = true)]
async fn a_large_leap_has_the_scaling_read_again() {
    let (client, meter) = serve(words()).await;
    let device = Device::<Range>::connect(client, &PROFILE, Default::default()).await.unwrap();
    assert_eq!(device.read::<Ranged>().await.unwrap().power, Watts(3000.0));
    meter.with(|words| words.set(4, &[3000, 1]));
    assert_eq!(device.read::<Ranged>().await.unwrap().power, Watts(3000.0));
}

#[tokio::test(start_paused = true)]
async fn with_no_setting_to_check_zeros_are_believed_only_after_a_minute() {
    let (client, meter) = serve(words()).await;
    let device = Device::<()>::connect(client, &PROFILE, Default::default()).await.unwrap();
    meter.with(|words| words.set(3, &[0]));
    assert_eq!(
        device.snapshot(&SNAPSHOT).await.unwrap().energy.active_import,
        Some(WattHours(0.0))
    );

    meter.with(|words| words.set(0, &[0; 4]));
    let error = device.snapshot(&SNAPSHOT).await.unwrap_err();
    assert!(error.to_string().contains("every register reads 0x0000"), "{error}");
    tokio::time::sleep(Duration::from_secs(60)).await;
    assert_eq!(device.snapshot(&SNAPSHOT).await.unwrap().voltage.a, Some(Volts(0.0)));
}

#[tokio::test]
async fn a_snapshots_name_with_another_unit_is_refused() {
    static MAP: LazyLock<SnapshotMap> =
        LazyLock::new(|| SnapshotMap::new(Mistaken::layout(), None));
    let (client, _) = serve(words()).await;
    let device = Device::<()>::connect(client, &PROFILE, Default::default()).await.unwrap();
    for error in [MAP.check().unwrap_err(), device.snapshot(&MAP).await.unwrap_err()] {
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains("`frequency` has the unit V"), "{error}");
    }
}

#[cfg(feature = "serde")]
#[tokio::test]
async fn a_snapshot_comes_back_from_json() {
    let (client, _) = serve(words()).await;
    let device = Device::<()>::connect(client, &PROFILE, Default::default()).await.unwrap();
    let snapshot = device.snapshot(&SNAPSHOT).await.unwrap();
    let back: wattbus::Snapshot =
        serde_json::from_str(&serde_json::to_string(&snapshot).unwrap()).unwrap();
    assert_eq!(back, snapshot);
    assert_eq!(back.to_string(), snapshot.to_string());
}
