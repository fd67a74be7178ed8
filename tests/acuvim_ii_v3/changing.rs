//! The settings and clear commands of both models, against literal words.

use wattbus::{
    AnyMeter, ErrorKind, Model,
    map::Effect,
    protocol::Request::WriteRegisters,
    sim::{self, Handle, Registers},
};

use crate::{fails, ii_v3, l_v4, serve, set, writes};

async fn both(address: u16, words: &[u16]) -> Vec<(AnyMeter, Handle<Registers>)> {
    let mut meters = Vec::new();
    for (model, device) in
        [(Model::AcuvimIIV3, ii_v3::loaded(127.0)), (Model::AcuvimLV4, l_v4::loaded())]
    {
        let (client, device) = serve(device.with(address, words)).await;
        meters.push((model.connect(client).await.unwrap(), device));
    }
    meters
}

#[tokio::test]
async fn each_setting_and_command_is_one_write_of_its_own_registers() {
    let cases: [(&str, &str, u16, &[u16]); 21] = [
        ("voltage_wiring", "1ln", 0x1003, &[1]),
        ("voltage_wiring", "1ll", 0x1003, &[4]),
        ("current_wiring", "2ct", 0x1004, &[2]),
        ("pt1", "500 kV", 0x1005, &[0x004C, 0x4B40]),
        ("pt2", "400", 0x1007, &[4000]),
        ("ct1", "50000", 0x1008, &[50_000]),
        ("ct2", "333", 0x1009, &[333]),
        ("demand_window", "30 min", 0x100D, &[30]),
        ("demand_method", "rolling", 0x100E, &[3]),
        ("clear_demand", "", 0x100F, &[1]),
        ("clear_max_min", "", 0x1010, &[0x0A]),
        ("clear_run_time", "", 0x1011, &[1]),
        ("current_reversed.c", "on", 0x1014, &[1]),
        ("power_factor_convention", "ieee", 0x1015, &[1]),
        ("clear_energy", "", 0x1016, &[1]),
        ("energy_method", "full_wave", 0x1017, &[1]),
        ("reactive_method", "general", 0x1018, &[1]),
        ("energy_mode", "primary_fine", 0x1019, &[2]),
        ("measurement_side", "primary", 0x101D, &[1]),
        ("demand_step", "5 min", 0x1020, &[5]),
        ("clear_alarm_records", "", 0x1021, &[0x0A]),
    ];
    for (meter, device) in both(0x1020, &[1]).await {
        for (name, value, address, words) in cases {
            set(&meter, &[(name, value)]).await.unwrap();
            assert_eq!(writes(&device), [WriteRegisters(address, words.to_vec())], "{name}");
        }
    }
}

#[tokio::test]
async fn what_is_out_of_range_or_has_one_source_is_not_written() {
    for (meter, device) in both(0x1020, &[1]).await {
        for change in [
            ("voltage_wiring", "2ln"),
            ("pt1", "49.9"),
            ("pt1", "500.1 kV"),
            ("ct1", "0"),
            ("ct2", "2"),
            ("demand_step", "31 min"),
            ("baud", "9600"),
            ("sealed", "off"),
        ] {
            fails(set(&meter, &[change]).await, ErrorKind::InvalidInput, change.0);
        }
        assert_eq!(writes(&device), []);
        let changes = meter.prepare([("energy_mode", "secondary")]).await.unwrap();
        assert_eq!(changes[0].effect(), Effect::ErasesData);
    }
}

#[tokio::test]
async fn the_second_port_has_its_own_protocol_codes() {
    for (code, name) in [(0, "other"), (2, "2"), (4, "web2"), (5, "profibus")] {
        for (meter, _) in both(0x1038, &[code]).await {
            assert_eq!(meter.get("second_protocol").await.unwrap()[0].value.to_string(), name);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn what_a_sealed_meter_ignores_is_an_error_and_no_change() {
    let (client, device) = serve(sim::AcuvimLV4::new().with_settings(|s| s.sealed = true)).await;
    let meter = Model::AcuvimLV4.connect(client).await.unwrap();
    device.fast_forward(std::time::Duration::from_secs(600));
    for (change, kind) in [
        (("ct1", "800"), ErrorKind::NotApplied),
        (("energy_mode", "secondary"), ErrorKind::NotApplied),
        (("clear_energy", ""), ErrorKind::NotApplied),
        (("clear_demand", ""), ErrorKind::NotApplied),
        (("clear_max_min", ""), ErrorKind::NotApplied),
        (("clear_run_time", ""), ErrorKind::Unsupported),
    ] {
        let error = set(&meter, &[change]).await.unwrap_err();
        assert!(error.changed().is_empty(), "{error}");
        fails(Err::<(), _>(error), kind, "sealed");
    }
}
