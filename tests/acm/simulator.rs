use wattbus::{
    meters::acm::ConverterType::*,
    sim::{self, Load},
    units::*,
};

use super::*;

#[tokio::test]
async fn every_type_shows_its_share_of_the_load() {
    // 230 V and 100 A at 150°, so active power is exported.
    for (converter_type, volts, amperes, watts) in [
        (Voltage, Some(230.0), None, None),
        (Current, None, Some(100.0), None),
        (SinglePhase, Some(230.0), Some(100.0), Some(-19_919.0)),
        (BalancedFourWire, Some(230.0), Some(100.0), Some(-59_756.0)),
        (BalancedThreeWire, Some(398.4), Some(100.0), Some(-59_756.0)),
        (ThreeWire, Some(398.4), Some(100.0), Some(-59_756.0)),
        (FourWire, Some(230.0), Some(100.0), Some(-59_756.0)),
    ] {
        let bench = Bench::new(sim::Acm::new().with_type(converter_type)).await;
        bench.device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(150.0)));
        assert_eq!(bench.converter.information().await.unwrap().converter_type, converter_type);
        let now = bench.converter.snapshot().await.unwrap();
        for (value, expected) in [
            (now.voltage.a.or(now.line_voltage.ab).map(Measure::get), volts),
            (now.current.a.map(Measure::get), amperes),
            (now.active_power_total.map(Measure::get), watts),
        ] {
            let off = value.zip(expected).map(|(value, expected)| (value / expected - 1.0).abs());
            let agrees = off.map_or(value == expected, |off| off < 0.001);
            assert!(agrees, "{converter_type}: {value:?} is not {expected:?}");
        }
    }
}

#[tokio::test]
async fn it_refuses_what_the_manual_does_not_list() {
    let client = client_of(sim::Acm::new()).await;
    for (request, exception) in [
        (read(100, 5), Exception::IllegalAddress),
        (read(126, 2), Exception::IllegalAddress),
        (Request::WriteRegister(600, 1), Exception::IllegalAddress),
        (Request::WriteRegister(705, 3999), Exception::IllegalValue),
        (Request::WriteRegister(708, 4), Exception::IllegalValue),
        (Request::WriteRegister(714, 248), Exception::IllegalValue),
        (Request::Diagnostics { sub_function: 0, data: 0 }, Exception::IllegalValue),
        (Request::WriteRegisters(700, vec![0]), Exception::IllegalFunction),
        (Request::ReadCoils(Span::new(0, 1)), Exception::IllegalFunction),
    ] {
        let error = client.call(request.clone()).await.unwrap_err();
        assert_eq!(error.exception(), Some(exception), "{request}");
    }
}

#[tokio::test]
async fn written_settings_wait_for_the_reset() {
    let device = sim::Acm::new().with_type(SinglePhase).with_settings(|s| s.ct1 = Amperes(1500.0));
    let client = client_of(device).await;
    let state = async || {
        let type_word = client.read_holding_registers(600, 1).await.unwrap();
        [type_word, client.read_input_registers(312, 2).await.unwrap()].concat()
    };
    // Swp, 60 Hz, 1P4 and a transformer of 500 A. The scal goes from 0.15 to 0.05.
    client.write_register(704, 0x8085).await.unwrap();
    client.write_register(707, 500).await.unwrap();
    assert_eq!(state().await, [0x4104, 0x999A, 0x3E19]);
    client.call(RESET).await.unwrap();
    assert_eq!(state().await, [0x8108, 0x3D4C, 0xCCCD]);
    assert_eq!(client.read_holding_registers(312, 2).await.unwrap(), [0xCCCD, 0x3D4C]);
}
