//! Variants, the seal, and what the meter refuses.

use wattbus::{
    ErrorKind, Exception, Model,
    meters::acuvim_l_v3::SealOptions,
    protocol::Request,
    sim::{AcuvimLSeal, AcuvimLVariant::*, Simulator},
    units::WattHours,
};

use super::*;
use crate::{
    literal::{assert_fails, read, write},
    variants::optional_blocks,
};

#[tokio::test(start_paused = true)]
async fn each_variant_has_its_own_blocks() {
    for (variant, expected) in [
        (El, "phase_energy power_quality harmonics upper_harmonics max_min tou_current"),
        (Dl, "phase_energy power_quality harmonics upper_harmonics max_min"),
        (Cl, "phase_energy power_quality harmonics max_min"),
        (Kl, ""),
    ] {
        let (meter, _) = start(sim::AcuvimLV3::new().with_variant(variant)).await;
        assert_eq!(meter.digital_inputs().await.is_ok(), variant != Kl);
        assert_eq!(optional_blocks(meter).await, expected);
    }
    let (meter, _) = start(sim::AcuvimLV3::new().without_module()).await;
    assert_fails(meter.pulse_counters().await, ErrorKind::Unsupported, "I/O module");
}

#[tokio::test(start_paused = true)]
async fn a_kl_that_gives_zeros_has_no_voltage_with_or_without_a_load() {
    let kl = sim::AcuvimLV3::new().with_variant(Kl).with_zeros_for_what_it_lacks();
    let (meter, device) = start(kl).await;
    assert_eq!(meter.client().read_holding_registers(0x2182, 2).await.unwrap(), [0, 0]);
    for (load, amperes) in [(load(0.0), 100.0), (Load::idle(), 0.0)] {
        device.set_load(load);
        let now = meter.snapshot().await.unwrap();
        assert_eq!((now.voltage.a, now.current.a), (None, Some(Amperes(amperes))));
    }
}

#[tokio::test(start_paused = true)]
async fn the_seal_protects_the_metrology_and_what_its_options_add() {
    for (seal, kind) in [
        (AcuvimLSeal::Refusing, ErrorKind::Exception(Exception::IllegalAddress)),
        (AcuvimLSeal::Ignoring, ErrorKind::NotApplied),
    ] {
        let (meter, device) = start(sim::AcuvimLV3::new().with_seal(seal)).await;
        assert_fails(meter.update_settings(|s| s.ct1 = Amperes(5.0)).await, kind, "sealed");
        assert_fails(
            meter.preset_energy(|e| e.active_import = WattHours(0.0)).await,
            kind,
            "sealed",
        );
        assert_fails(meter.clear_energy().await, kind, "sealed");
        assert_fails(meter.clear_demand().await, kind, "sealed");
        meter.clear_run_time().await.unwrap();
        let closed = meter.seal_status().await.unwrap();

        device.with(|device| device.set_seal(AcuvimLSeal::Open));
        assert_ne!(meter.seal_status().await.unwrap(), closed);
        meter.update_settings(|s| s.seal_options = SealOptions::all()).await.unwrap();
        device.with(|device| device.set_seal(seal));
        device.with_context(|device, context| device.add_pulses(1, 9, context)).unwrap();
        for outcome in [
            meter.update_settings(|s| s.address = 18).await,
            meter.update_settings(|s| s.channel2_address = 18).await,
            meter.clear_load_run_time().await,
            meter.clear_pulse_counters().await,
            meter.clear_tou_peak_demand(None).await,
            meter.update_tou_calendar(|calendar| calendar.enabled = false).await,
        ] {
            assert_fails(outcome, kind, "sealed");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_new_address_moves_the_meter() {
    let bus = Simulator::with(1, Model::AcuvimLV3).connect().await.unwrap();
    let meter = AcuvimLV3::connect(bus.unit(1)).await.unwrap();
    meter.update_settings(|settings| settings.address = 9).await.unwrap();
    let moved = AcuvimLV3::connect(bus.unit(9)).await.unwrap();
    assert_eq!(moved.settings().await.unwrap().address, 9);
}

#[tokio::test(start_paused = true)]
async fn it_takes_only_the_manuals_functions_and_addresses() {
    let (meter, _) = start(sim::AcuvimLV3::new()).await;
    for (request, exception) in [
        (Request::WriteRegister(0x1009, 5), Exception::IllegalFunction),
        (
            Request::ReadInputRegisters(wattbus::protocol::Span::new(0x2000, 1)),
            Exception::IllegalFunction,
        ),
        (Request::WriteCoil(2, true), Exception::IllegalAddress),
        (read(0x0130, 3), Exception::IllegalAddress),
        (read(0x21E1, 2), Exception::IllegalAddress),
        (write(0x2000, &[1]), Exception::IllegalAddress),
        (write(0x2287, &[0, 0]), Exception::IllegalAddress),
        (write(0x112E, &[0]), Exception::IllegalAddress),
        (write(0x2281, &[13]), Exception::IllegalValue),
    ] {
        let error = meter.client().call(request).await.unwrap_err();
        assert_eq!(error.exception(), Some(exception), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_simulated_acuvims_of_other_generations_are_refused() {
    for model in [Model::AcuvimII, Model::AcuvimLLegacy] {
        let client = Simulator::with(1, model).connect().await.unwrap().unit(1);
        assert_fails(AcuvimLV3::connect(client).await, ErrorKind::WrongModel, "generation");
    }
}
