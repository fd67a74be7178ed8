//! Settings and commands, and the locks around them.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use wattbus::{
    Accura3500, AnyMeter, Bus, Endpoint, ErrorKind, Exception,
    meters::accura_3500::{EnergyUnit, MapChoice, Port, TestMode},
    protocol::{Framing, Request},
    sim::{self, Answer, Context, Fault, SimulatedDevice, Simulator},
    units::*,
};

use crate::support::*;

/// A block, from the words that follow its access register.
async fn block(name: &str, access: u16, words: &[u16]) -> Checklist {
    let meter =
        AnyMeter::from(Bank::new().with(access, &[0x8000]).with(access + 1, words).meter().await);
    let mut readings = meter.read_block(name).await.unwrap();
    readings.iter_mut().for_each(|reading| drop(reading.name.drain(..=name.len())));
    Checklist::new(readings)
}

#[tokio::test]
async fn the_measurement_setup() {
    let words = [
        1, 0, 0, 22_900, 0x0002, 0x5990, 110, 7, 0, 3, 1, 0, 1, 0, 0, 900, 0x0001, 0x1170, 5, 20,
        0, 800, 1, 4, 0, 1, 0, 1, 3, 5, 90, 1, 1, 0, 1, 0, 1, 0, 0, 2,
    ];
    block("settings", 16002, &words)
        .await
        .is("wiring", "3p3w")
        .is("reference_voltage", "22900 V")
        .is("pt1", "154000 V")
        .is("pt2", "110 V")
        .is("least_voltage", "7 V")
        .is("voltage_order", "2-3-1")
        .is("voltage_reversed.a", "on")
        .is("voltage_reversed.b", "off")
        .is("voltage_reversed.c", "on")
        .is("reference_current", "900 A")
        .is("ct1", "70000 A")
        .is("ct2", "5 A")
        .is("least_current", "0.02 A")
        .is("tdd_current", "800 A")
        .is("tdd_reference", "peak-demand")
        .is("current_order", "3-1-2")
        .is("current_reversed.a", "off")
        .is("current_reversed.b", "on")
        .is("current_reversed.c", "off")
        .is("demand_sync", "manual")
        .is("demand_subintervals", "3")
        .is("demand_subinterval", "300 s")
        .is("thermal_response", "90 %")
        .is("demand_power", "net")
        .is("phase_power", "rms")
        .is("total_power", "vector")
        .is("unity_at_no_load", "on")
        .is("signed_power_factor", "off")
        .is("signed_reactive_power", "on")
        .is("rotation", "negative")
        .done();
}

#[tokio::test]
async fn event_and_network_setup() {
    for (name, access) in [
        ("fuse_fail", 15141),
        ("phase_open", 15161),
        ("blackout", 15401),
        ("dhcp", 13721),
        ("rstp", 13641),
        ("storm_control", 13681),
        ("buzzer", 13961),
    ] {
        block(&format!("{name}_settings"), access, &[1]).await.is("enabled", "on").done();
    }
    let mut heat = block("overtemperature_settings", 15421, &[1, 0x4248, 0, 0x4000, 0, 9]).await;
    heat.is("enabled", "on")
        .is("threshold", "50 °C")
        .is("hysteresis", "2 °C")
        .is("delay", "9 s")
        .done();
    let mut ethernet =
        block("ethernet_settings", 13601, &[0x0A0A, 0x0A64, 24, 0x0A0A, 0x0A01]).await;
    ethernet
        .is("address", "10.10.10.100")
        .is("prefix_length", "24")
        .is("gateway", "10.10.10.1")
        .done();
    let mut serial = block("rs485_settings", 13701, &[247, 7, 1, 1]).await;
    serial
        .is("address", "247")
        .is("baud", "115200")
        .is("parity", "odd")
        .is("stop_bits", "two")
        .done();
    block("timeout_settings", 13621, &[600]).await.is("idle", "600 s").done();
    block("map_settings", 65533, &[1])
        .await
        .is("tcp_502.map", "rtm-200")
        .is("tcp_503.map", "rtm-200")
        .is("serial.map", "rtm-200")
        .done();
}

#[tokio::test]
async fn system_setup() {
    let mut text = [0; 33];
    (text[0], text[15], text[16], text[30], text[31], text[32]) =
        (0x4D31, 0x4861, 0x6C6C, 2024, 2, 29);
    block("description", 13301, &text)
        .await
        .is("name", "M1")
        .is("location", "Hall")
        .is("installed", "2024-02-29")
        .done();
    let mut locale = block("locale", 13021, &[0xFD30, 1, 1]).await;
    locale
        .is("utc_offset_minutes", "-720")
        .is("temperature_unit", "fahrenheit")
        .is("energy_unit", "wh")
        .done();
    block("clock", 13061, &[0x6955, 0xB900, 0x0007, 0xA120])
        .await
        .is("time", "2026-01-01T00:00:00.5Z")
        .done();

    let mut summer = block("summer_time", 13001, &[1, 3, 2, 0, 120, 11, 1, 6, 180, 60]).await;
    summer
        .is("enabled", "on")
        .is("start.month", "3")
        .is("start.week", "2")
        .is("start.weekday", "0")
        .is("start.minute", "120");
    summer
        .is("end.month", "11")
        .is("end.week", "1")
        .is("end.weekday", "6")
        .is("end.minute", "180")
        .is("offset", "3600 s")
        .done();
    let mut ntp = block("ntp_settings", 13041, &[0xC0A8, 0x0001, 2, 180, 25]).await;
    ntp.is("server", "192.168.0.1")
        .is("mode", "periodic")
        .is("period", "180 s")
        .is("max_drift", "0.025 s")
        .done();

    block("event_hold_settings", 13951, &[60_000]).await.is("hold", "60000 s").done();
    block("menu_settings", 13981, &[600]).await.is("timeout", "600 s").done();
    let mut leds = block("led_settings", 13901, &[400, 200, 1000, 500]).await;
    leds.is("communication.period", "0.4 s")
        .is("communication.on_time", "0.2 s")
        .is("event.period", "1 s")
        .is("event.on_time", "0.5 s")
        .done();
    block("display_settings", 13941, &[3, 10])
        .await
        .is("digits", "30 %")
        .is("leds", "100 %")
        .done();
    block("test_mode_settings", 14001, &[60]).await.is("timeout", "3600 s").done();
    block("test_mode", 18050, &[2]).await.is("mode", "unbalanced").done();
    block("module_ids", 16600, &[4, 9]).await.each("position", "4, 9").done();
}

#[tokio::test]
async fn the_64_bit_counters_stay_exact() {
    let words: Vec<u16> = (1..=21).flat_map(|counter| [0x0100, 0, 0, counter]).collect();
    let mut list = block("phase_energy", 18101, &words).await;
    let fields = [
        "active_import",
        "active_export",
        "reactive_quadrant.1",
        "reactive_quadrant.2",
        "reactive_quadrant.3",
        "reactive_quadrant.4",
        "apparent",
    ];
    let mut expected = 72_057_594_037_927_937_u64..;
    for phase in ["a", "b", "c"] {
        for (field, unit) in fields.iter().zip(["Wh", "Wh", "varh", "varh", "varh", "varh", "VAh"])
        {
            list.is(
                &format!("phase.{phase}.{field}"),
                &format!("{} {unit}", expected.next().unwrap()),
            );
        }
    }
    list.done();
}

#[tokio::test]
async fn settings_that_the_meter_did_not_fetch_are_an_error() {
    let error = Bank::new().meter().await.ethernet_settings().await.unwrap_err();
    assert!(
        error.to_string().contains("could not fetch the settings behind register 13601"),
        "{error}"
    );
}

/// Connects through a tap, and gives the function code and data of each write that `action` makes.
async fn writes_on_the_wire(action: impl AsyncFnOnce(&Accura3500)) -> Vec<String> {
    let simulator = Simulator::with(1, wattbus::Model::Accura3500);
    let server = simulator.serve(&"tcp://127.0.0.1:0".parse().unwrap()).await.unwrap();
    let mut far =
        tokio::net::TcpStream::connect(server.endpoint().to_string().trim_start_matches("tcp://"))
            .await
            .unwrap();
    let (near, mut tap) = tokio::io::duplex(4096);
    let tapped = tokio::spawn(async move {
        let (mut writes, mut buffer) = (Vec::new(), [0; 4096]);
        while let length @ 1.. = tap.read(&mut buffer).await.unwrap() {
            if matches!(buffer[7], 0x06 | 0x10) {
                writes.push(buffer[7..length].iter().map(|byte| format!("{byte:02X}")).collect());
            }
            far.write_all(&buffer[..length]).await.unwrap();
            let length = far.read(&mut buffer).await.unwrap();
            tap.write_all(&buffer[..length]).await.unwrap();
        }
        writes
    });
    let bus = Bus::open(Endpoint::stream("tap", Framing::Tcp, near)).await.unwrap();
    action(&Accura3500::connect(bus.unit(1)).await.unwrap()).await;
    bus.close().await;
    tapped.await.unwrap()
}

#[tokio::test]
async fn the_unlock_frames_are_the_manuals() {
    let setup = writes_on_the_wire(async |meter| {
        meter.update_settings(|settings| settings.ct1 = Amperes(800.0)).await.unwrap()
    })
    .await;
    let select = "063E800000";
    assert_eq!(
        setup,
        [
            select,
            "06326408FC",
            "0632640000",
            "06326402BC",
            "0632640001",
            "103E9200020400000320",
            "063E810000",
            select,
            "0632640000"
        ]
    );
    let control = writes_on_the_wire(async |meter| meter.clear_energy().await.unwrap()).await;
    assert_eq!(
        control,
        ["06326508FC", "0632650000", "0632650640", "0632650001", "0646530001", "0632650000"]
    );
}

#[tokio::test(start_paused = true)]
async fn every_command_and_kind_of_group_is_written_as_the_manual_says() {
    let rig = Rig::tcp().await;
    let meter = AnyMeter::from(rig.meter.clone());
    type Writes = &'static [(u16, &'static [u16])];
    let cases: [(&str, &str, u16, Writes); 14] = [
        ("clear_demand", "", 12902, &[(18001, &[1])]),
        ("clear_peak_demand", "", 12902, &[(18002, &[1])]),
        ("clear_max_min", "", 12902, &[(18003, &[1])]),
        ("clear_energy", "", 12902, &[(18004, &[1])]),
        ("clear_events", "", 12902, &[(18007, &[1])]),
        ("sync_demand", "", 12902, &[(18008, &[1])]),
        ("test_mode.mode", "balanced", 12902, &[(18051, &[1])]),
        (
            "phase_energy.phase.c.apparent",
            "4294967298",
            12902,
            &[(18182, &[0, 1, 0, 2]), (18101, &[1])],
        ),
        (
            "clock.time",
            "2026-01-01T09:00:00+09:00",
            12901,
            &[(13062, &[0x6955, 0xB900, 0, 0]), (13061, &[1])],
        ),
        ("rstp_settings.enabled", "on", 12901, &[(13642, &[1]), (13641, &[1])]),
        ("locale.utc_offset_minutes", "-300", 12901, &[(13022, &[0xFED4]), (13021, &[1])]),
        ("description.installed", "2026-12-01", 12901, &[(13332, &[2026, 12, 1]), (13301, &[1])]),
        (
            "ethernet_settings.address",
            "10.0.0.7",
            12901,
            &[(13602, &[0x0A00, 7, 24, 0x0A0A, 0x0A01]), (13601, &[1])],
        ),
        ("map_settings.tcp_503.map", "rtm-200", 12901, &[(65534, &[1]), (65533, &[1])]),
    ];
    for (name, value, lock, expected) in cases {
        meter.apply(&meter.prepare([(name, value)]).await.unwrap()).await.unwrap();
        let expected: Vec<_> =
            expected.iter().map(|(number, words)| (*number, words.to_vec())).collect();
        assert_eq!(rig.unlocked_writes(lock), expected, "{name}");
    }
    assert_eq!(rig.meter.test_mode().await.unwrap(), TestMode::Balanced);
    assert_eq!(rig.meter.map_settings(Port::Tcp502).await.unwrap().map, MapChoice::Accura3500);
    rig.meter.update_locale(|locale| locale.energy_unit = EnergyUnit::Base).await.unwrap();
    rig.meter.preset_energy(|energy| energy.phase.b.active_export = 1234).await.unwrap();
    assert_eq!(rig.meter.energy().await.unwrap().active_export, WattHours(1234.0));
}

#[tokio::test(start_paused = true)]
async fn a_value_out_of_range_or_unchanged_unlocks_nothing() {
    let rig = Rig::tcp().await;
    let meter = &rig.meter;
    for (outcome, cause) in [
        (
            meter.update_settings(|settings| settings.pt2 = Volts(1000.0)).await,
            "`pt2` cannot be 1000 V",
        ),
        (
            meter.update_settings(|settings| settings.ct1 = Amperes(4.0)).await,
            "cannot be above `ct1`",
        ),
        (meter.update_settings(|settings| settings.ct1 = Amperes(600.5)).await, "steps of 1 A"),
        (
            meter
                .update_settings(|settings| settings.demand_subinterval = Duration::from_secs(90))
                .await,
            "steps of 60 s",
        ),
        (
            meter.update_display_settings(|display| display.leds = Percent(20.0)).await,
            "cannot be 20 %",
        ),
        (
            meter.update_description(|description| description.name = "x".repeat(31)).await,
            "longer than 30",
        ),
        (meter.update_rs485_settings(|serial| serial.address = 248).await, "cannot be 248"),
        (meter.preset_energy(|energy| energy.phase.a.apparent = -1).await, "cannot be -1"),
        (meter.set_clock(jiff::Timestamp::MAX).await, "`time` cannot be"),
        (meter.set_test_mode(TestMode::Other(3)).await, "cannot be 3"),
    ] {
        let error = outcome.unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.to_string().contains(cause),
            "{error}"
        );
    }
    meter.update_settings(|_| {}).await.unwrap();
    assert!(rig.writes().iter().all(|(number, _)| *number == 16001));
}

#[tokio::test(start_paused = true)]
async fn the_meter_is_locked_again_after_a_failure_at_any_step() {
    for fault in [Fault::LostReply, Fault::LostRequest, Fault::Refused(Exception::DeviceFailure)] {
        // The nineteenth and last request is the lock itself.
        for place in 0..18 {
            let rig = Rig::new(Framing::Rtu, sim::Accura3500::new()).await;
            let meter = Accura3500::connect(rig.bus.unit(1).with_retries(0)).await.unwrap();
            rig.simulator.inject_after(place, fault);
            let change = || meter.update_settings(|settings| settings.ct1 = Amperes(800.0));
            assert!(change().await.is_err(), "{fault:?} at {place}");
            assert!(!rig.device.with(|device| device.is_unlocked()), "{fault:?} at {place}");
            change().await.unwrap();
            assert_eq!(meter.settings().await.unwrap().ct1, Amperes(800.0));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_meter_is_locked_again_when_the_future_is_dropped() {
    for milliseconds in (5..150).step_by(10) {
        let rig = Rig::tcp().await;
        rig.simulator.set_latency(Duration::from_millis(10));
        let change = rig.meter.update_settings(|settings| settings.ct1 = Amperes(800.0));
        assert!(tokio::time::timeout(Duration::from_millis(milliseconds), change).await.is_err());
        rig.meter.information().await.unwrap();
        assert!(!rig.device.with(|device| device.is_unlocked()), "after {milliseconds} ms");
    }
}

/// A meter that takes the settings, and never applies them.
struct Stubborn(sim::Accura3500);

impl SimulatedDevice for Stubborn {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match request {
            Request::WriteRegister(16001 | 17000, _) => {
                Answer::Reply(wattbus::protocol::Response::Written)
            }
            _ => self.0.answer(request, context),
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_that_does_not_take_is_an_error() {
    let simulator = Simulator::new();
    let device = simulator.add(1, Stubborn(sim::Accura3500::new()));
    let meter = Accura3500::connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
    let error = meter.update_settings(|settings| settings.ct1 = Amperes(800.0)).await.unwrap_err();
    assert!(
        error.to_string().contains("`ct1` reads back as 600 A after 800 A was written"),
        "{error}"
    );
    assert_eq!(
        meter.set_digital_output(1, 1, true).await.unwrap_err().kind(),
        ErrorKind::NotApplied
    );
    assert!(!device.with(|device| device.0.is_unlocked()));
}

#[tokio::test(start_paused = true)]
async fn after_a_new_address_the_meter_is_locked_from_there() {
    let rig = Rig::new(Framing::Rtu, sim::Accura3500::new()).await;
    rig.meter.update_rs485_settings(|serial| serial.address = 9).await.unwrap();
    Accura3500::connect(rig.bus.unit(9)).await.unwrap();
    assert!(!rig.device.with(|device| device.is_unlocked()));
}
