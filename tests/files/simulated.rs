//! A file's meter in the simulator.

use wattbus::{
    AnyModel, Client, Exception, Registry, Snapshot,
    definition::{MeterFile, bundled},
    sim::{Handle, Load, Simulator},
    units::{Amperes, Degrees, Volts},
};

use crate::{
    format::WITH_RATIOS,
    support::{HEAD, listed, model},
};

async fn simulate(model: &AnyModel) -> (Client, Handle) {
    let simulator = Simulator::new();
    let device = simulator.add_any_model(1, model);
    device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(60.0)));
    (simulator.connect().await.unwrap().unit(1), device)
}

#[track_caller]
fn assert_follows(snapshot: &Snapshot, phases: f64, name: &str) {
    let total = format!("{name}: {snapshot}");
    for (value, expected) in [
        (snapshot.voltage.a.map(|it| it.0), 230.0),
        (snapshot.current.a.map(|it| it.0), 100.0),
        (snapshot.active_power_total.map(|it| it.0), 11_500.0 * phases),
    ] {
        assert!((value.expect(&total) / expected - 1.0).abs() < 0.002, "{total}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_bundled_meter_follows_the_load_and_is_detected_as_itself_or_as_nothing() {
    let names: Vec<_> = bundled().iter().map(AnyModel::name).collect();
    let registry = Registry::new();
    for name in registry.names() {
        assert_eq!(registry.get(name).unwrap().name(), name);
    }
    assert!(registry.names().len() > 50 && registry.names().ends_with(&names));
    for model in bundled() {
        model.map().check().unwrap();
        assert_eq!(model.warnings(), [""; 0], "{model}");
        assert!(
            !MeterFile::of(model).unwrap().sources().is_empty() && !model.evidence().is_empty()
        );
        let (client, _) = simulate(model).await;
        let expected = model.recognition().map(|_| model.clone());
        assert_eq!(Registry::new().detect(&client).await.unwrap().any_model(), expected, "{model}");

        let meter = model.connect(client).await.unwrap();
        let snapshot = meter.snapshot().await.unwrap();
        let is_single = MeterFile::of(model).unwrap().text().contains("phases = 1");
        let phases = if is_single { 1.0 } else { 3.0 };
        let details = meter.details().await.unwrap();
        for (name, value, expected) in [
            ("voltage.a", snapshot.voltage.a.map(|it| it.0), 230.0),
            ("current.a", snapshot.current.a.map(|it| it.0), 100.0),
            ("active_power_total", snapshot.active_power_total.map(|it| it.0), 11_500.0 * phases),
            ("energy.active_import", snapshot.energy.active_import.map(|it| it.0), 48_213_700.0),
            ("energy.active_export", snapshot.energy.active_export.map(|it| it.0), 1_204_500.0),
            ("details.active_import.a", details.active_import.a.map(|it| it.0), 16_071_233.0),
        ] {
            assert!(value.is_some() || model.map().register(name).is_err(), "{model}: {name}");
            assert!(value.is_none_or(|it| (it / expected - 1.0).abs() < 0.002), "{model}: {name}");
        }
        assert_eq!(meter.read_all().await.unwrap().len(), model.map().registers().count());
    }
}

#[tokio::test(start_paused = true)]
async fn it_refuses_what_the_rules_forbid() {
    let (client, _) = simulate(&Registry::new().get("eastron-sdm630").unwrap()).await;
    for (address, count, refusal) in [
        (0, 60, None),
        (0, 62, Some(Exception::IllegalValue)),
        (1, 2, Some(Exception::IllegalAddress)),
        (0, 3, Some(Exception::IllegalAddress)),
        (0x50, 4, Some(Exception::IllegalAddress)),
    ] {
        let read = client.read_input_registers(address, count).await;
        assert_eq!(read.err().and_then(|error| error.exception()), refusal);
    }
    assert!(client.read_holding_registers(0, 2).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_new_ratio_changes_the_words_and_not_the_values() {
    let model = model(WITH_RATIOS);
    let (client, _) = simulate(&model).await;
    let meter = model.connect(client.clone()).await.unwrap();
    assert_follows(&meter.snapshot().await.unwrap(), 3.0, "at first");
    meter.apply(&meter.prepare([("ct1", "250")]).await.unwrap()).await.unwrap();
    assert_follows(&meter.snapshot().await.unwrap(), 3.0, "afterwards");
    assert_eq!(client.read_holding_registers(0x14, 2).await.unwrap(), [2000, 2000]);
}

#[tokio::test(start_paused = true)]
async fn exponents_move_sums_add_up_and_coils_switch() {
    let model = model(&format!(
        "{HEAD}defaults = {{ table = 'input', type = 'i16' }}
        [measurements]
        voltage = {{ at = [0, 1, 2], unit = 'V', exponent = 3 }}
        current = {{ at = [4, 5, 6], unit = 'A', exponent = 7 }}
        active_power = {{ at = [8, 9, 10], unit = 'W', exponent = 11, reversed = true }}
        active_power_total = {{ sum = ['active_power.a', 'active_power.b', 'active_power.c'] }}
        [energy]
        active_import = {{ sum = ['rest', 'mega'] }}
        mega = {{ at = 12, unit = 'MWh' }}
        rest = {{ at = 13, unit = 'kWh', scale = 0.1 }}
        [outputs]
        relay = {{ at = [0, 1], table = 'coil', writable = true }}"
    ));
    let (client, device) = simulate(&model).await;
    let meter = model.connect(client.clone()).await.unwrap();
    assert_follows(&meter.snapshot().await.unwrap(), 3.0, "exponents");
    let words = client.read_input_registers(10, 4).await.unwrap();
    assert_eq!(words, [-11_500_i16 as u16, 0, 48, 2137]);

    device.set_load(Load::steady(Volts(6350.0), Amperes(1.0), Degrees(0.0)));
    assert_eq!(client.read_input_registers(2, 2).await.unwrap(), [6350, 0]);

    meter.apply(&meter.prepare([("relay.2", "on")]).await.unwrap()).await.unwrap();
    assert_eq!(listed(&meter, "relay").await, ["outputs.relay.1 = off", "outputs.relay.2 = on"]);
}
