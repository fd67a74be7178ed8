//! A method for each function code.

use super::Client;
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        CommEventCounter, CommEventLog, DeviceIdentification, FileRecords, FileSpan,
        IdentificationCategory, Request, Response, Span,
    },
};

/// Sends a request, and takes the value out of the one `Response` variant that it can give.
macro_rules! ask {
    ($client:ident, $request:expr => $variant:ident) => {
        ask!($client.call($request) => $variant)
    };
    ($call:expr => $variant:ident) => {
        match $call.await? {
            Response::$variant(value) => Ok(value),
            other => Err(Error::new(ErrorKind::WrongReply, format!("unexpected {other:?}"))),
        }
    };
}

/// The Modbus functions. Their codes are in hexadecimal, and all have [the same
/// errors](Client#errors).
impl Client {
    /// Function 01: reads up to 2000 coils.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::new();
    /// # simulator.add(1, wattbus::sim::Registers::new().with_coils(0, &[true, false]));
    /// # let client = simulator.connect().await?.unit(1);
    /// assert_eq!(client.read_coils(0, 2).await?, [true, false]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    #[doc(alias("FC01", "FC1"))]
    pub async fn read_coils(&self, address: u16, count: u16) -> Result<Vec<bool>> {
        ask!(self, Request::ReadCoils(Span::new(address, count)) => Bits)
    }

    /// Function 02: reads up to 2000 discrete inputs.
    #[doc = example!(device "Registers::new().with_inputs(0, &[true, false])":
        "assert_eq!(client.read_discrete_inputs(0, 2).await?, [true, false]);"
    )]
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    #[doc(alias("FC02", "FC2", "digital inputs"))]
    pub async fn read_discrete_inputs(&self, address: u16, count: u16) -> Result<Vec<bool>> {
        ask!(self, Request::ReadDiscreteInputs(Span::new(address, count)) => Bits)
    }

    /// Function 03: reads up to 125 holding registers.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::new();
    /// # simulator.add(1, wattbus::sim::Registers::new().with(0x4000, &[0x4248, 0]));
    /// # let client = simulator.connect().await?.unit(1);
    /// let words = client.read_holding_registers(0x4000, 2).await?;
    /// let hertz = f32::from_bits(u32::from(words[0]) << 16 | u32::from(words[1]));
    /// assert_eq!(hertz, 50.0);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    #[doc(alias("FC03", "FC3", "40001"))]
    pub async fn read_holding_registers(&self, address: u16, count: u16) -> Result<Vec<u16>> {
        ask!(self.call_inline(Request::ReadHoldingRegisters(Span::new(address, count))) => Registers)
    }

    /// Function 03 for up to 250 registers. Some meters allow that, although the Modbus standard
    /// does not.
    #[doc = example!(device "Registers::new().with(0, &[0; 200])":
        "assert_eq!(client.read_holding_registers_long(0, 200).await?.len(), 200);"
    )]
    pub async fn read_holding_registers_long(&self, address: u16, count: u16) -> Result<Vec<u16>> {
        ask!(self, Request::ReadHoldingRegistersLong(Span::new(address, count)) => Registers)
    }

    /// Function 04: reads up to 125 input registers.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::new();
    /// # simulator.add(1, wattbus::sim::Registers::new().with(0, &[2301]));
    /// # let client = simulator.connect().await?.unit(1);
    /// assert_eq!(client.read_input_registers(0, 1).await?, [2301]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    #[doc(alias("FC04", "FC4", "30001"))]
    pub async fn read_input_registers(&self, address: u16, count: u16) -> Result<Vec<u16>> {
        ask!(self.call_inline(Request::ReadInputRegisters(Span::new(address, count))) => Registers)
    }

    /// Function 05: switches one coil.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::new();
    /// # simulator.add(1, wattbus::sim::Registers::new().with_coils(0, &[false]));
    /// # let client = simulator.connect().await?.unit(1);
    /// client.write_coil(0, true).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    #[doc(alias("FC05", "FC5", "write_single_coil"))]
    pub async fn write_coil(&self, address: u16, on: bool) -> Result<()> {
        self.call(Request::WriteCoil(address, on)).await.map(drop)
    }

    /// Function 06: writes one register.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::new();
    /// # simulator.add(1, wattbus::sim::Registers::new().with(100, &[0]));
    /// # let client = simulator.connect().await?.unit(1);
    /// if let Err(error) = client.write_register(100, 15).await {
    ///     if error.is_outcome_unknown() {
    ///         eprintln!("read the register to see whether it was written");
    ///     }
    ///     return Err(error);
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    #[doc(alias("FC06", "FC6", "write_single_register"))]
    pub async fn write_register(&self, address: u16, value: u16) -> Result<()> {
        self.call(Request::WriteRegister(address, value)).await.map(drop)
    }

    /// Function 07: reads eight status bits. Their meaning depends on the device.
    #[doc = example!(device "Registers::new().with_exception_status(0b101)":
        "assert_eq!(client.read_exception_status().await?, 0b101);"
    )]
    pub async fn read_exception_status(&self) -> Result<u8> {
        ask!(self, Request::ReadExceptionStatus => ExceptionStatus)
    }

    /// Function 08: runs a diagnostic, and returns its data.
    ///
    /// Sub-function 04, "force listen only mode", has no reply: it returns `data` once it is sent.
    #[doc = example!(device "Registers::new()":
        "// Sub-function 0 asks for an echo. Many devices refuse the whole function."
        "match client.diagnostics(0, 0x1234).await {"
        "    Ok(echo) => assert_eq!(echo, 0x1234),"
        "    Err(error) => assert_eq!(error.exception(), Some(wattbus::Exception::IllegalFunction)),"
        "}"
    )]
    pub async fn diagnostics(&self, sub_function: u16, data: u16) -> Result<u16> {
        ask!(self, Request::Diagnostics { sub_function, data } => Diagnostics)
    }

    /// Function 0B: reads how many requests the device has carried out.
    #[doc = example!(device "Registers::new().with_event_log(3, 4, &[0x20])":
        "assert_eq!(client.get_comm_event_counter().await?.event_count, 3);"
    )]
    pub async fn get_comm_event_counter(&self) -> Result<CommEventCounter> {
        ask!(self, Request::GetCommEventCounter => EventCounter)
    }

    /// Function 0C: reads the device's counters and its latest communication events.
    #[doc = example!(device "Registers::new().with_event_log(3, 4, &[0x20])":
        "assert_eq!(client.get_comm_event_log().await?.events, [0x20]);"
    )]
    pub async fn get_comm_event_log(&self) -> Result<CommEventLog> {
        ask!(self, Request::GetCommEventLog => EventLog)
    }

    /// Function 0F (15): switches up to 1968 coils.
    #[doc = example!(device "Registers::new().with_coils(0, &[false, false])":
        "client.write_coils(0, &[true, false]).await?;"
    )]
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    #[doc(alias("FC15", "write_multiple_coils"))]
    pub async fn write_coils(&self, address: u16, states: &[bool]) -> Result<()> {
        self.call(Request::WriteCoils(address, states.to_vec())).await.map(drop)
    }

    /// Function 10 (16): writes up to 123 registers.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::new();
    /// # simulator.add(1, wattbus::sim::Registers::new().with(100, &[0, 0]));
    /// # let client = simulator.connect().await?.unit(1);
    /// client.write_registers(100, &[600, 5]).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [every request](Client#errors).
    #[doc(alias("FC16", "write_multiple_registers"))]
    pub async fn write_registers(&self, address: u16, values: &[u16]) -> Result<()> {
        self.call(Request::WriteRegisters(address, values.to_vec())).await.map(drop)
    }

    /// Function 11 (17): reads the device's description of itself, as bytes.
    #[doc = example!(device "Acm::new()":
        "let server_id = client.report_server_id().await?[0];"
    )]
    #[doc(alias("FC17", "report slave id"))]
    pub async fn report_server_id(&self) -> Result<Vec<u8>> {
        ask!(self, Request::ReportServerId => Bytes)
    }

    /// Function 14 (20): reads up to 35 spans of file records, and returns the words of each.
    ///
    /// One span may have 124 records. Each further span lowers the total by one.
    #[doc = example!(device "Registers::new().with_file(4, 0, &[7, 8])":
        "let two_of_file_4 = wattbus::protocol::FileSpan::new(4, 0, 2);"
        "assert_eq!(client.read_file_records(&[two_of_file_4]).await?, [[7, 8]]);"
    )]
    pub async fn read_file_records(&self, spans: &[FileSpan]) -> Result<Vec<Vec<u16>>> {
        ask!(self, Request::ReadFileRecords(spans.to_vec()) => Records)
    }

    /// Function 15 (21): writes runs of file records, as many as fit in one request. One run may
    /// have 122.
    #[doc = example!(device "Registers::new().with_file(4, 0, &[7, 8])":
        "client.write_file_records(&[wattbus::protocol::FileRecords::new(4, 0, &[1, 2])]).await?;"
    )]
    pub async fn write_file_records(&self, runs: &[FileRecords]) -> Result<()> {
        self.call(Request::WriteFileRecords(runs.to_vec())).await.map(drop)
    }

    /// Function 16 (22): sets a register to `(old & and) | (or & !and)`.
    #[doc = example!(device "Registers::new().with(100, &[0x00F0, 0])":
        "client.mask_write_register(100, !0x0001, 0x0001).await?; // set bit 0"
        "assert_eq!(client.read_holding_registers(100, 1).await?, [0x00F1]);"
    )]
    pub async fn mask_write_register(&self, address: u16, and: u16, or: u16) -> Result<()> {
        self.call(Request::MaskWriteRegister { address, and, or }).await.map(drop)
    }

    /// Function 17 (23): writes `values` from `address` on, and then reads `read`. It is never
    /// retried.
    #[doc = example!(device "Registers::new().with(100, &[0x00F0, 0])":
        "let both = wattbus::protocol::Span::new(100, 2);"
        "assert_eq!(client.read_write_registers(both, 101, &[5]).await?, [0x00F0, 5]);"
    )]
    #[doc(alias("FC23", "read_write_multiple_registers"))]
    pub async fn read_write_registers(
        &self,
        read: Span,
        address: u16,
        values: &[u16],
    ) -> Result<Vec<u16>> {
        ask!(self, Request::ReadWriteRegisters { read, address, values: values.to_vec() } => Registers)
    }

    /// Function 18 (24): reads the queue at `address`, the oldest value first. The queue is not
    /// changed.
    #[doc = example!(device "Registers::new().with_queue(100, &[7, 8])":
        "assert_eq!(client.read_fifo_queue(100).await?, [7, 8]);"
    )]
    pub async fn read_fifo_queue(&self, address: u16) -> Result<Vec<u16>> {
        ask!(self, Request::ReadFifoQueue(address) => Queue)
    }

    /// Function 2B/0E (43/14): reads identification objects from `first_object` on, as many as fit
    /// in one reply.
    #[doc = example!(device "Registers::new()":
        "let basic = wattbus::protocol::IdentificationCategory::Basic;"
        "match client.read_device_identification(basic, 0).await {"
        r#"    Ok(identification) => println!("{:?}", identification.objects),"#
        "    Err(error) => assert_eq!(error.exception(), Some(wattbus::Exception::IllegalFunction)),"
        "}"
    )]
    #[doc(alias("FC43", "MEI"))]
    pub async fn read_device_identification(
        &self,
        category: IdentificationCategory,
        first_object: u8,
    ) -> Result<DeviceIdentification> {
        ask!(self, Request::ReadDeviceIdentification(category, first_object) => Identification)
    }

    /// Function 65 (101), a vendor function: reads up to 255 spans in one request, and returns the
    /// words of each.
    #[doc = example!(device "Accura3500::new()":
        "let spans = [10_000, 65_525].map(|address| wattbus::protocol::Span::new(address, 1));"
        "assert_eq!(client.read_blocks(&spans).await?, [[3500], [0x4142]]);"
    )]
    pub async fn read_blocks(&self, spans: &[Span]) -> Result<Vec<Vec<u16>>> {
        let mut words = ask!(self, Request::ReadBlocks(spans.to_vec()) => Registers)?.into_iter();
        Ok(spans.iter().map(|span| words.by_ref().take(span.count.into()).collect()).collect())
    }

    /// Sends any other function, such as a vendor function. `reply_length` is the number of bytes
    /// after the function code in the reply. It is never retried.
    #[doc = example!(device "Acm::new()":
        "let reply = client.custom(0x11, &[], 5).await?;"
    )]
    pub async fn custom(&self, function: u8, data: &[u8], reply_length: usize) -> Result<Vec<u8>> {
        let (data, reply_length) = (data.to_vec(), Some(reply_length));
        ask!(self, Request::Custom { function, data, reply_length } => Bytes)
    }
}
