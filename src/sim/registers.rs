//! A simulated device that only holds the values that it is given.

use std::collections::HashMap;

use super::{Answer, Context, SimulatedDevice};
use crate::{
    Exception,
    map::Words,
    protocol::{CommEventCounter, CommEventLog, FileRecords, FileSpan, Request, Response, Span},
};

/// The specification's size limit for an event log or a FIFO queue.
const MOST_EVENTS: usize = 64;
const MOST_QUEUED: usize = 31;

/// Literal registers, coils and inputs, for replaying a capture or testing a map against its manual.
///
/// It has functions 01 to 06, 0F, 10, 16 and 17. Function 04 reads the same words as 03. Whatever it
/// holds can be written, and any other address gets exception 02. It has functions 07, 0B, 0C, 14,
/// 15 and 18 once it is given a status, an event log, a file or a queue.
///
/// ```
/// use wattbus::sim::{Registers, Simulator};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// let simulator = Simulator::new();
/// simulator.add(1, Registers::new().with(0x4000, &[0x4248, 0x0000]));
/// let client = simulator.connect().await?.unit(1);
/// assert_eq!(client.read_holding_registers(0x4000, 1).await?, [0x4248]);
/// assert!(client.read_holding_registers(0x4002, 1).await.is_err());
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Registers {
    pub(super) words: Words,
    pub(super) coils: Words,
    pub(super) inputs: Words,
    exception_status: Option<u8>,
    event_log: Option<CommEventLog>,
    files: HashMap<u16, Words>,
    queues: HashMap<u16, Vec<u16>>,
}

impl Registers {
    /// A device with no addresses at all.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds or replaces consecutive registers.
    #[must_use]
    pub fn with(mut self, address: u16, words: &[u16]) -> Self {
        self.set(address, words);
        self
    }

    /// Adds registers that hold 0.
    #[must_use]
    pub fn with_zeros(self, span: Span) -> Self {
        self.with(span.address, &vec![0; span.count.into()])
    }

    /// Adds or replaces consecutive coils.
    #[must_use]
    pub fn with_coils(mut self, address: u16, states: &[bool]) -> Self {
        self.coils.insert(address, as_words(states));
        self
    }

    /// Adds or replaces consecutive discrete inputs.
    #[must_use]
    pub fn with_inputs(mut self, address: u16, states: &[bool]) -> Self {
        self.inputs.insert(address, as_words(states));
        self
    }

    /// Sets the reply to function 07.
    #[must_use]
    pub fn with_exception_status(mut self, status: u8) -> Self {
        self.exception_status = Some(status);
        self
    }

    /// Sets the replies to functions 0B and 0C. The counts stay as they are given.
    #[must_use]
    pub fn with_event_log(mut self, event_count: u16, message_count: u16, events: &[u8]) -> Self {
        let events = events.iter().copied().take(MOST_EVENTS).collect();
        self.event_log = Some(CommEventLog { status: 0, event_count, message_count, events });
        self
    }

    /// Adds or replaces consecutive records of a file.
    #[must_use]
    pub fn with_file(mut self, file: u16, record: u16, words: &[u16]) -> Self {
        self.files.entry(file).or_default().insert(record, words.to_vec());
        self
    }

    /// Adds or replaces a FIFO queue. Reading one of more than 31 values gets exception 03.
    #[must_use]
    pub fn with_queue(mut self, address: u16, values: &[u16]) -> Self {
        self.queues.insert(address, values.to_vec());
        self
    }

    /// Like [`with`](Self::with), in place.
    pub fn set(&mut self, address: u16, words: &[u16]) {
        self.words.insert(address, words.to_vec());
    }

    /// What `count` registers hold now, if it has them all.
    pub fn get(&self, address: u16, count: u16) -> Option<&[u16]> {
        self.words.get(Span::new(address, count))
    }

    pub(super) fn carry_out(&mut self, request: &Request) -> Result<Response, Exception> {
        use Request::*;
        request.check().map_err(|_| Exception::IllegalValue)?;
        let bits = |words: Vec<u16>| Response::Bits(words.iter().map(|word| *word != 0).collect());
        match request {
            ReadCoils(span) => read(&self.coils, *span).map(bits),
            ReadDiscreteInputs(span) => read(&self.inputs, *span).map(bits),
            ReadHoldingRegisters(span)
            | ReadHoldingRegistersLong(span)
            | ReadInputRegisters(span) => read(&self.words, *span).map(Response::Registers),
            WriteCoil(address, on) => write(&mut self.coils, *address, &as_words(&[*on])),
            WriteCoils(address, states) => write(&mut self.coils, *address, &as_words(states)),
            WriteRegister(address, value) => write(&mut self.words, *address, &[*value]),
            WriteRegisters(address, values) => write(&mut self.words, *address, values),
            MaskWriteRegister { address, and, or } => {
                let old = self.words.word(*address).ok_or(Exception::IllegalAddress)?;
                write(&mut self.words, *address, &[old & and | or & !and])
            }
            ReadWriteRegisters { read: span, address, values } => {
                // A refused request must change nothing.
                read(&self.words, *span)?;
                write(&mut self.words, *address, values)?;
                read(&self.words, *span).map(Response::Registers)
            }
            ReadExceptionStatus => self
                .exception_status
                .map(Response::ExceptionStatus)
                .ok_or(Exception::IllegalFunction),
            GetCommEventCounter => {
                let &CommEventLog { status, event_count, .. } =
                    self.event_log.as_ref().ok_or(Exception::IllegalFunction)?;
                Ok(Response::EventCounter(CommEventCounter { status, event_count }))
            }
            GetCommEventLog => {
                self.event_log.clone().map(Response::EventLog).ok_or(Exception::IllegalFunction)
            }
            ReadFileRecords(spans) if !self.files.is_empty() => {
                self.records(spans.iter().copied()).map(Response::Records)
            }
            WriteFileRecords(runs) if !self.files.is_empty() => {
                self.records(runs.iter().map(FileRecords::span))?;
                for run in runs {
                    write(self.files.entry(run.file).or_default(), run.record, &run.values)?;
                }
                Ok(Response::Written)
            }
            ReadFifoQueue(address) if !self.queues.is_empty() => match self.queues.get(address) {
                Some(values) if values.len() > MOST_QUEUED => Err(Exception::IllegalValue),
                Some(values) => Ok(Response::Queue(values.clone())),
                None => Err(Exception::IllegalAddress),
            },
            _ => self.carry_out(&request.to_standard().ok_or(Exception::IllegalFunction)?),
        }
    }

    fn records(&self, spans: impl Iterator<Item = FileSpan>) -> Result<Vec<Vec<u16>>, Exception> {
        let file = |span: FileSpan| self.files.get(&span.file).ok_or(Exception::IllegalAddress);
        spans.map(|span| read(file(span)?, span.records)).collect()
    }
}

impl SimulatedDevice for Registers {
    fn answer(&mut self, request: &Request, _: &Context) -> Answer {
        self.carry_out(request).into()
    }
}

fn as_words(states: &[bool]) -> Vec<u16> {
    states.iter().map(|on| u16::from(*on)).collect()
}

fn read(table: &Words, span: Span) -> Result<Vec<u16>, Exception> {
    table.get(span).map(Vec::from).ok_or(Exception::IllegalAddress)
}

fn write(table: &mut Words, address: u16, values: &[u16]) -> Result<Response, Exception> {
    let held = table.get_mut(Span::covering(address, values)).ok_or(Exception::IllegalAddress)?;
    held.copy_from_slice(values);
    Ok(Response::Written)
}
