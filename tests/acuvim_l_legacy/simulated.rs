//! The simulated meter.

use std::time::Duration;

use wattbus::{
    AcuvimLLegacy, AnyMeter, Exception, Model,
    protocol::{Request, Span},
    sim::{self, Load},
    units::*,
};

use crate::{connect, read};

const HOUR: Duration = Duration::from_secs(3600);

fn load(amperes: f64) -> Load {
    Load::steady(Volts(230.0), Amperes(amperes), Degrees(0.0))
}

#[tokio::test]
async fn reading_all_gives_every_register_of_a_valid_map() {
    let map = Model::AcuvimLLegacy.map();
    map.check().unwrap();
    let readings =
        AnyMeter::from(connect(sim::AcuvimLLegacy::new()).await.0).read_all().await.unwrap();
    let declared = map.blocks().iter().flat_map(|block| block.registers()).map(|r| r.name());
    assert_eq!(
        Vec::from_iter(readings.iter().map(|reading| &reading.name)),
        Vec::from_iter(declared)
    );
}

#[tokio::test]
async fn it_refuses_what_the_manual_does_not_list() {
    let (meter, ..) = connect(sim::AcuvimLLegacy::new()).await;
    let cases = [
        (Request::WriteRegister(0x010B, 5), Exception::IllegalFunction),
        (Request::ReadCoils(Span::new(0, 1)), Exception::IllegalFunction),
        (read(0x0110, 2), Exception::IllegalAddress),
        (read(0x4000, 2), Exception::IllegalAddress),
        (Request::WriteRegisters(0x047C, vec![0, 0]), Exception::IllegalAddress),
    ];
    for (request, exception) in cases {
        assert_eq!(meter.client().call(request).await.unwrap_err().exception(), Some(exception));
    }
}

#[tokio::test(start_paused = true)]
async fn its_integers_are_secondary_and_agree_with_its_floats() {
    let (meter, device, _) = connect(sim::AcuvimLLegacy::new()).await;
    device.set_load(load(120.0));
    for (ct1, word) in [(600.0, 1000), (200.0, 3000)] {
        meter.update_settings(|settings| settings.ct1 = Amperes(ct1)).await.unwrap();
        assert_eq!(meter.client().read_holding_registers(0x0137, 1).await.unwrap(), [word]);
        assert_eq!(meter.integer_measurements().await.unwrap().active_power_total, Watts(82_800.0));
        assert_eq!(meter.measurements().await.unwrap().active_power_total, Watts(82_800.0));
    }
}

#[tokio::test(start_paused = true)]
async fn it_clears_energy_only_when_enabled() {
    let (meter, device, _) = connect(sim::AcuvimLLegacy::new()).await;
    device.set_load(load(100.0));
    meter.preset_energy(|energy| energy.active_import = WattHours(1e6)).await.unwrap();
    meter.client().write_registers(0x010F, &[0x0A]).await.unwrap();
    device.fast_forward(HOUR);
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(1_069_000.0));

    meter.clear_energy().await.unwrap();
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(0.0));
}

#[tokio::test(start_paused = true)]
async fn its_extremes_and_run_time_start_again_when_cleared() {
    let (meter, device, _) = connect(sim::AcuvimLLegacy::new()).await;
    device.set_load(load(300.0));
    device.set_load(load(60.0));
    let block = meter.integer_max_min().await.unwrap();
    assert_eq!((block.max.current.a, block.min.current.a), (Amperes(300.0), Amperes(60.0)));
    assert_eq!(meter.max_min().await.unwrap().max_active_demand, Watts(207_000.0));

    meter.clear_max_min().await.unwrap();
    meter.clear_run_time().await.unwrap();
    device.fast_forward(3 * HOUR);
    assert_eq!(meter.max_min().await.unwrap().max.current.a, Amperes(60.0));
    assert_eq!(meter.status().await.unwrap().run_time, Hours(3.0));
}

#[tokio::test]
async fn it_moves_to_a_new_address() {
    let (meter, ..) = connect(sim::AcuvimLLegacy::new()).await;
    meter.update_settings(|settings| settings.address = 5).await.unwrap();
    let moved = AcuvimLLegacy::connect(meter.client().bus().unit(5)).await.unwrap();
    assert_eq!(moved.settings().await.unwrap().address, 5);
}
