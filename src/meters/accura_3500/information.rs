//! What the meter, its modules and their sensors are.

use super::{
    access::session::{TRIES, not_kept},
    driver::Accura3500,
    formats::MAC,
    modules::kind::{ModuleType, check_id},
    numbering::reg,
};
use crate::{Error, ErrorKind, Result, driver::Session, units::Amperes};

/// Chooses the TEMP module whose sensors are shown.
const SENSOR_MODULE: u16 = reg(10301);

crate::block! {
    /// The meter's identity and versions.
    pub struct Information {
        /// Always 3500.
        product_id: u16 = u16 at reg(10001);
        /// The product code.
        product_code: u16 = u16 at reg(10002);
        /// The serial number.
        serial_number: u32 = u32 at reg(10003);
        /// The Ethernet address.
        mac_address: String = format(&MAC) at reg(10005);
        /// The application's major version.
        major_version: u16 = u16 at reg(10008);
        /// The application's minor version.
        minor_version: u16 = u16 at reg(10009);
        /// The application's revision.
        revision: u16 = u16 at reg(10010);
        /// The kernel's version.
        kernel_version: u16 = u16 at reg(10012);
        /// The boot loader's version.
        bootloader_version: u16 = u16 at reg(10013);
        /// The hardware's revision.
        hardware_revision: u16 = u16 at reg(10014);
        /// The main board's version.
        board_version: u16 = u16 at reg(10015);
        /// The product's name.
        description: String = text(10) at reg(10031);
        /// The id of the measuring processor.
        mcu_id: u16 = u16 at reg(10051);
        /// How the measuring processor is connected.
        mcu_connection: ConnectionState = u16 at reg(10052);
        /// What the measuring processor is doing.
        mcu_operation: OperationState = u16 at reg(10053);
        /// The measuring processor's firmware.
        mcu_firmware_version: u16 = u16 at reg(10054);
        /// The measuring processor's boot loader.
        mcu_bootloader_version: u16 = u16 at reg(10055);
        /// The measuring processor's hardware.
        mcu_hardware_revision: u16 = u16 at reg(10056);
        /// The rating of the current inputs.
        rated_current: Amperes = u16 at reg(10057);
    }

    /// The I/O modules.
    pub struct ModuleList {
        /// The module with each id, from 1.
        by_id: [ModuleInformation; 9] = block at reg(10061);
        /// How many are connected.
        count: u16 = u16 at reg(10200);
        /// The same, in the order in which they are plugged in.
        by_position: [ModuleInformation; 9] = block at reg(10201);
    }

    /// One I/O module.
    pub struct ModuleInformation {
        /// Its id.
        id: u16 = u16 at 0;
        /// How it is connected.
        connection: ConnectionState = u16 at 1;
        /// What it is doing.
        operation: OperationState = u16 at 2;
        /// Its type.
        module_type: ModuleType = u16 at 3;
        /// Its serial number.
        serial_number: u32 = u32 at 4;
        /// Its firmware.
        firmware_version: u16 = u16 at 6;
        /// Its boot loader.
        bootloader_version: u16 = u16 at 7;
        /// Its hardware.
        hardware_revision: u16 = u16 at 8;
        /// How many digital inputs it has.
        digital_inputs: u8 = bits(0, 4) at 9;
        /// How many digital outputs.
        digital_outputs: u8 = bits(4, 4) at 9;
        /// How many analog inputs.
        analog_inputs: u8 = bits(8, 4) at 9;
        /// How many analog outputs.
        analog_outputs: u8 = bits(12, 4) at 9;
    }

    /// The TSEN temperature sensors of one TEMP module.
    pub struct Sensors {
        /// How many are connected.
        count: u16 = u16 at reg(10302);
        /// Each of them.
        sensor: [SensorInformation; 6] = block at reg(10303);
    }

    /// One TSEN sensor.
    pub struct SensorInformation {
        /// What it is doing.
        state: SensorState = u16 at 0;
        /// Its id.
        id: u16 = u16 at 1;
        /// Its product code.
        product_code: String = text(1) at 2;
        /// Its serial number.
        serial_number: u32 = u32 at 3;
        /// Its firmware.
        firmware_version: u16 = u16 at 5;
        /// Its boot loader.
        bootloader_version: u16 = u16 at 6;
        /// Its hardware.
        hardware_version: u16 = u16 at 7;
        /// Its board.
        board_version: u16 = u16 at 8;
        /// 0 for a TSEN.
        hardware_type: u16 = u16 at 9;
    }
}

crate::codes! {
    /// How a module is connected.
    pub enum ConnectionState {
        /// It is not.
        Disconnected = 0 "disconnected",
        /// It has not been given an id.
        DefaultId = 1 "default-id",
        /// Another module has its id.
        IdConflict = 2 "id-conflict",
        /// It has an id of its own.
        Connected = 3 "connected",
        /// It is being lost.
        Disconnecting = 4 "disconnecting",
    }

    /// What a module is doing.
    pub enum OperationState {
        /// It has not been recognised.
        Unidentified = 0 "unidentified",
        /// It has been recognised.
        Identified = 1 "identified",
        /// It is falling into step with the meter.
        Synchronizing = 2 "synchronizing",
        /// It is at work.
        Operating = 3 "operating",
    }

    /// What a sensor is doing.
    pub enum SensorState {
        /// There is none, or it is at fault.
        Invalid = 0 "invalid",
        /// It is in its boot loader.
        Bootloader = 1 "bootloader",
        /// It is at work.
        Application = 2 "application",
    }
}

impl ModuleInformation {
    pub(super) async fn read(session: &Session, id: u8) -> Result<Self> {
        session.read_at(reg(10061) + 10 * u16::from(id - 1)).await
    }
}

impl Accura3500 {
    /// Reads the meter's identity and versions.
    #[doc = example!(Accura3500: "let serial_number = meter.information().await?.serial_number;")]
    pub async fn information(&self) -> Result<Information> {
        self.device.read().await
    }

    /// Reads which I/O modules there are.
    #[doc = example!(Accura3500:
        "let type_of_first = meter.modules().await?.by_id[0].module_type;"
    )]
    pub async fn modules(&self) -> Result<ModuleList> {
        self.device.read().await
    }

    /// Reads which sensors the TEMP module with this id has.
    #[doc = example!(device "Accura3500::new().with_module(3, ModuleType::Temp)":
        "# use wattbus::meters::accura_3500::ModuleType;"
        "# let meter = wattbus::Accura3500::connect(client).await?;"
        "let count = meter.sensors(3).await?.count;"
    )]
    pub async fn sensors(&self, module: u8) -> Result<Sensors> {
        check_id(module)?;
        self.reading(|session, _| async move {
            let found = ModuleInformation::read(&session, module).await?.module_type;
            if found != ModuleType::Temp {
                let message = format!("module {module} is of type `{found}`, and has no sensors");
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
            for _ in 0..TRIES {
                session.select(SENSOR_MODULE, &[module.into()]).await?;
                let sensors = session.read().await?;
                if session.word(SENSOR_MODULE).await? == u16::from(module) {
                    return Ok(sensors);
                }
            }
            not_kept(&session).await
        })
        .await
    }
}
