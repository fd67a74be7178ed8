//! Identity, and the checks made on connecting.

use wattbus::{Accura3500, ErrorKind, MeterOptions, Ratios, map::Block, units::*};

use crate::support::*;

#[tokio::test]
async fn the_meter_describes_itself() {
    let bank = Bank::new()
        .with(
            10002,
            &[0x0102, 0x0012, 0xD687, 0x001B, 0x2C3D, 0x4E5F, 2, 11, 340, 0, 412, 103, 4, 5],
        )
        .with(10031, &[0x4133, 0x3530, 0x3020, 0x4D61, 0x696E])
        .with(10051, &[7, 3, 2, 120, 121, 122, 5]);
    Checklist::new(bank.meter().await.information().await.unwrap().readings())
        .is("product_id", "3500")
        .is("product_code", "258")
        .is("serial_number", "1234567")
        .is("mac_address", "00:1b:2c:3d:4e:5f")
        .is("major_version", "2")
        .is("minor_version", "11")
        .is("revision", "340")
        .is("kernel_version", "412")
        .is("bootloader_version", "103")
        .is("hardware_revision", "4")
        .is("board_version", "5")
        .is("description", "A3500 Main")
        .is("mcu_id", "7")
        .is("mcu_connection", "connected")
        .is("mcu_operation", "synchronizing")
        .is("mcu_firmware_version", "120")
        .is("mcu_bootloader_version", "121")
        .is("mcu_hardware_revision", "122")
        .is("rated_current", "5 A")
        .done();
}

#[tokio::test]
async fn modules_are_listed_by_id_and_by_position() {
    let module = [9, 2, 3, 6, 0x0001, 0x0002, 104, 105, 106, 0x4321];
    let bank = Bank::new()
        .with(10064, &[0xFFFF])
        .with(10141, &module)
        .with(10200, &[2])
        .with(10211, &module);
    let list = bank.meter().await.modules().await.unwrap();
    assert_eq!((list.count, list.by_id[0].module_type.name()), (2, "none"));
    assert_eq!(list.by_id[8], list.by_position[1]);
    Checklist::new(list.by_id[8].readings())
        .is("id", "9")
        .is("connection", "id-conflict")
        .is("operation", "operating")
        .is("module_type", "a4d2")
        .is("serial_number", "65538")
        .is("firmware_version", "104")
        .is("bootloader_version", "105")
        .is("hardware_revision", "106")
        .is("digital_inputs", "1")
        .is("digital_outputs", "2")
        .is("analog_inputs", "3")
        .is("analog_outputs", "4")
        .done();
}

#[tokio::test]
async fn sensors_are_those_of_the_chosen_module() {
    let bank = Bank::new()
        .with(10094, &[11])
        .with(10302, &[6])
        .with(10353, &[2, 6, 0x5453, 1, 3, 10, 11, 12, 13, 0]);
    let (meter, device) = bank.watched().await;
    let sensors = meter.sensors(4).await.unwrap();
    assert_eq!(sensors.count, 6);
    assert!(device.take_requests().contains(&wattbus::protocol::Request::WriteRegister(10300, 4)));
    Checklist::new(sensors.sensor[5].readings())
        .is("state", "application")
        .is("id", "6")
        .is("product_code", "TS")
        .is("serial_number", "65539")
        .is("firmware_version", "10")
        .is("bootloader_version", "11")
        .is("hardware_version", "12")
        .is("board_version", "13")
        .is("hardware_type", "0")
        .done();
    assert_eq!(meter.sensors(3).await.unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(meter.sensors(10).await.unwrap_err().kind(), ErrorKind::InvalidInput);
}

async fn refusal(bank: Bank) -> wattbus::Error {
    Accura3500::connect(bank.client().await).await.unwrap_err()
}

#[tokio::test]
async fn another_model_or_the_old_map_is_named() {
    let error = refusal(Bank::new().with(10001, &[2300])).await;
    assert_eq!(error.kind(), ErrorKind::WrongModel);
    assert!(error.to_string().contains("product id (register 10001) is 2300"), "{error}");

    let error = refusal(Bank(Default::default()).with(1, &[3501])).await;
    assert_eq!(
        (error.kind(), error.hint()),
        (ErrorKind::WrongModel, Some("it serves the old map: try accura-3500-old"))
    );
}

#[tokio::test]
async fn a_gateway_that_swaps_or_shifts_is_caught() {
    for (pattern, cause) in [
        ([0x4344, 0x4142, 0x4748, 0x4546], "swaps words"),
        ([0x4241, 0x4443, 0x4645, 0x4847], "swaps bytes"),
        ([0x4344, 0x4546, 0x4748, 0x0000], "shifts addresses by one"),
    ] {
        let error = refusal(Bank::new().with(65526, &pattern)).await;
        assert!(error.to_string().contains(cause), "{error}");
    }
    Bank::new().meter().await.check_addressing().await.unwrap();
    let hidden = Bank::new().with(65526, &[0; 4]).meter().await;
    assert_eq!(hidden.check_addressing().await.unwrap_err().kind(), ErrorKind::InvalidData);
}

#[tokio::test]
async fn ratios_cannot_be_supplied() {
    let ratios = Ratios::new(Volts(400.0), Volts(400.0), Amperes(600.0), Amperes(5.0)).unwrap();
    let connected = Accura3500::connect_with(
        Bank::new().client().await,
        MeterOptions::default().ratios(ratios),
    )
    .await;
    assert_eq!(connected.unwrap_err().kind(), ErrorKind::Unsupported);
}
