//! A method for each function code.

use super::Client;
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        CommEventCounter, CommEventLog, DeviceIdentification, FileRecords, FileSpan,
        IdentificationCategory, Request, Response, Span,
    },
};

/// Sends a request and unwraps the one variant that decoding gives for it.
macro_rules! ask {
    ($client:ident, $request:expr => $variant:ident) => {
        match $client.call($request).await? {
            Response::$variant(value) => Ok(value),
            other => Err(Error::new(ErrorKind::WrongReply, format!("unexpected {other:?}"))),
        }
    };
}

impl Client {
    /// Function 01: reads up to 2000 coils.
    pub async fn read_coils(&self, address: u16, count: u16) -> Result<Vec<bool>> {
        ask!(self, Request::ReadCoils(Span::new(address, count)) => Bits)
    }

    /// Function 02: reads up to 2000 discrete inputs.
    pub async fn read_discrete_inputs(&self, address: u16, count: u16) -> Result<Vec<bool>> {
        ask!(self, Request::ReadDiscreteInputs(Span::new(address, count)) => Bits)
    }

    /// Function 03: reads up to 125 holding registers.
    pub async fn read_holding_registers(&self, address: u16, count: u16) -> Result<Vec<u16>> {
        ask!(self, Request::ReadHoldingRegisters(Span::new(address, count)) => Registers)
    }

    /// Function 03 for up to 250 registers, which some meters allow and Modbus does not.
    pub async fn read_holding_registers_long(&self, address: u16, count: u16) -> Result<Vec<u16>> {
        ask!(self, Request::ReadHoldingRegistersLong(Span::new(address, count)) => Registers)
    }

    /// Function 04: reads up to 125 input registers.
    pub async fn read_input_registers(&self, address: u16, count: u16) -> Result<Vec<u16>> {
        ask!(self, Request::ReadInputRegisters(Span::new(address, count)) => Registers)
    }

    /// Function 05: switches one coil.
    pub async fn write_coil(&self, address: u16, on: bool) -> Result<()> {
        self.call(Request::WriteCoil(address, on)).await.map(drop)
    }

    /// Function 06: writes one register.
    pub async fn write_register(&self, address: u16, value: u16) -> Result<()> {
        self.call(Request::WriteRegister(address, value)).await.map(drop)
    }

    /// Function 07: eight status bits, whose meaning is the device's own.
    pub async fn read_exception_status(&self) -> Result<u8> {
        ask!(self, Request::ReadExceptionStatus => ExceptionStatus)
    }

    /// Function 08: runs a diagnostic, and returns its data.
    ///
    /// Sub-function 04, "force listen only mode", has no reply: it returns `data` once it is sent.
    pub async fn diagnostics(&self, sub_function: u16, data: u16) -> Result<u16> {
        ask!(self, Request::Diagnostics { sub_function, data } => Diagnostics)
    }

    /// Function 0B: how many requests the device has carried out.
    pub async fn get_comm_event_counter(&self) -> Result<CommEventCounter> {
        ask!(self, Request::GetCommEventCounter => EventCounter)
    }

    /// Function 0C: the device's counters and its last events on the line.
    pub async fn get_comm_event_log(&self) -> Result<CommEventLog> {
        ask!(self, Request::GetCommEventLog => EventLog)
    }

    /// Function 0F: switches up to 1968 coils.
    pub async fn write_coils(&self, address: u16, states: &[bool]) -> Result<()> {
        self.call(Request::WriteCoils(address, states.to_vec())).await.map(drop)
    }

    /// Function 10: writes up to 123 registers.
    pub async fn write_registers(&self, address: u16, values: &[u16]) -> Result<()> {
        self.call(Request::WriteRegisters(address, values.to_vec())).await.map(drop)
    }

    /// Function 11: the bytes by which the device describes itself.
    pub async fn report_server_id(&self) -> Result<Vec<u8>> {
        ask!(self, Request::ReportServerId => Bytes)
    }

    /// Function 14: reads up to 35 spans of file records, and returns the words of each.
    ///
    /// One span may have 124 records, and each further span takes one away.
    pub async fn read_file_records(&self, spans: &[FileSpan]) -> Result<Vec<Vec<u16>>> {
        ask!(self, Request::ReadFileRecords(spans.to_vec()) => Records)
    }

    /// Function 15: writes runs of file records, as many as fit a request. One run may have 122.
    pub async fn write_file_records(&self, runs: &[FileRecords]) -> Result<()> {
        self.call(Request::WriteFileRecords(runs.to_vec())).await.map(drop)
    }

    /// Function 16: sets a register to `(old & and) | (or & !and)`.
    pub async fn mask_write_register(&self, address: u16, and: u16, or: u16) -> Result<()> {
        self.call(Request::MaskWriteRegister { address, and, or }).await.map(drop)
    }

    /// Function 17: writes `values` from `address`, then reads `read`. It is never retried.
    pub async fn read_write_registers(
        &self,
        read: Span,
        address: u16,
        values: &[u16],
    ) -> Result<Vec<u16>> {
        ask!(self, Request::ReadWriteRegisters { read, address, values: values.to_vec() } => Registers)
    }

    /// Function 18: reads the queue at `address`, the oldest value first, and leaves it as it is.
    pub async fn read_fifo_queue(&self, address: u16) -> Result<Vec<u16>> {
        ask!(self, Request::ReadFifoQueue(address) => Queue)
    }

    /// Function 2B/0E: reads identification objects from `first_object`, as many as fit a reply.
    pub async fn read_device_identification(
        &self,
        category: IdentificationCategory,
        first_object: u8,
    ) -> Result<DeviceIdentification> {
        ask!(self, Request::ReadDeviceIdentification(category, first_object) => Identification)
    }

    /// Function 65: reads up to 255 spans at once from a meter that has it, and returns the words of each.
    pub async fn read_blocks(&self, spans: &[Span]) -> Result<Vec<Vec<u16>>> {
        let mut words = ask!(self, Request::ReadBlocks(spans.to_vec()) => Registers)?.into_iter();
        Ok(spans.iter().map(|span| words.by_ref().take(span.count.into()).collect()).collect())
    }

    /// Any other function, whose reply has `reply_length` bytes after the function code.
    /// It is never retried.
    pub async fn custom(&self, function: u8, data: &[u8], reply_length: usize) -> Result<Vec<u8>> {
        let (data, reply_length) = (data.to_vec(), Some(reply_length));
        ask!(self, Request::Custom { function, data, reply_length } => Bytes)
    }
}
