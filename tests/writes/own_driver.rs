//! A driver outside the crate, with a ratio, what it scales and its address in one block.

use std::sync::LazyLock;

use wattbus::{
    AnyMeter, MeterOptions, Result,
    driver::{Catalog, Device, Scaling, Session},
    map::{Factor, Linear, Profile, Scales},
    protocol::{Request, Span},
    sim::{Fault, Handle, Registers, Simulator},
    units::Amperes,
};

use crate::case::{named, pairs};

const CT: Factor = Factor::new(0, "CT");

wattbus::block! {
    struct Settings {
        address: u16 = u16 at 0, link;
        limit: Amperes = u16 at 1, by(CT), rw;
        ct: u16 = u16 at 2, governs;
    }
}

static PROFILE: Profile = Profile::new(&[0x03, 0x10], &[Span::new(0, 3)]);
static CATALOG: LazyLock<Catalog<Device<Ct>>> = LazyLock::new(|| {
    Catalog::<Device<Ct>>::new("own", &PROFILE)
        .scaled_by(|device, assumed| Box::pin(device.scales_after(assumed)))
        .settings(
            "settings",
            |device| Box::pin(device.read::<Settings>()),
            |device, edit| Box::pin(device.update(edit)),
        )
});

struct Ct(u16);

impl Scaling for Ct {
    async fn read(session: &Session, _: &MeterOptions) -> Result<Self> {
        session.word(2).await.map(Self)
    }

    fn scales(&self) -> Scales {
        Scales::default().with(CT, Linear::ratio(self.0.into(), 1.0))
    }
}

/// Its limit is 400 A, by a ratio of 10.
async fn connect() -> (Device<Ct>, Handle<Registers>, Simulator) {
    let simulator = Simulator::new();
    let registers = simulator.add(1, Registers::new().with(0, &[1, 40, 10]));
    let client = simulator.connect().await.unwrap().unit(1).with_retries(0);
    (
        Device::connect(client, &PROFILE, MeterOptions::default()).await.unwrap(),
        registers,
        simulator,
    )
}

fn by_name(device: Device<Ct>) -> AnyMeter {
    AnyMeter::new(device, &CATALOG, |_| unreachable!())
}

fn assert_writes(registers: &Handle<Registers>, expected: &[(u16, u16)]) {
    let writes = registers.take_requests().into_iter().filter(Request::is_write);
    let expected = expected.iter().map(|&(at, word)| Request::WriteRegisters(at, vec![word]));
    assert_eq!(Vec::from_iter(writes), Vec::from_iter(expected));
}

#[tokio::test]
async fn by_type_the_ratio_goes_first_then_what_it_scales_and_then_the_link() {
    let (device, registers, _) = connect().await;
    let change = |it: &mut Settings| (it.address, it.limit, it.ct) = (5, Amperes(600.0), 20);
    device.update(change).await.unwrap();
    assert_writes(&registers, &[(2, 20), (1, 30), (0, 5)]);

    device.update(|it: &mut Settings| it.ct = 40).await.unwrap();
    assert_writes(&registers, &[(2, 40)]);
}

#[tokio::test]
async fn by_name_a_value_that_is_restated_beside_a_new_ratio_is_kept() {
    let (device, registers, _) = connect().await;
    let meter = by_name(device);
    meter.apply(&meter.prepare(pairs("address=5 limit=400 ct=20")).await.unwrap()).await.unwrap();
    assert_writes(&registers, &[(2, 20), (1, 20), (0, 5)]);
}

#[tokio::test(start_paused = true)]
async fn by_name_an_error_has_full_names_though_the_driver_gave_none() {
    let (device, _, simulator) = connect().await;
    let meter = by_name(device);
    let changes = meter.prepare(pairs("limit=500")).await.unwrap();
    // The ratio and the block are read first.
    simulator.inject_after(2, Fault::LostReply);
    let error = meter.apply(&changes).await.unwrap_err();
    assert_eq!(named(&error), ["perhaps written: `settings.limit`"]);
}
