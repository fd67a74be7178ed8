//! What the fuzz targets share. They use the public API alone.

use std::time::Duration;

use arbitrary::Arbitrary;
use tokio::{
    io::{AsyncWriteExt, DuplexStream},
    time::{sleep, timeout},
};
use wattbus::{
    Bus, Endpoint,
    protocol::{FileRecords, FileSpan, Framing, IdentificationCategory, Request, Span},
};

pub const UNIT: u8 = 1;

/// Runs a trial on a paused clock, and fails if it hangs.
pub fn run(trial: impl Future<Output = ()>) {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    let a_day = Duration::from_secs(24 * 3600);
    runtime.unwrap().block_on(async { timeout(a_day, trial).await.expect("it hangs") });
}

/// A bus to a peer that sends each piece after its pause in milliseconds, whatever it is asked.
pub async fn bus_to(framing: Framing, options: &str, pieces: Vec<(u8, Vec<u8>)>) -> Bus {
    let (near, mut far): (_, DuplexStream) = tokio::io::duplex(1 << 16);
    tokio::spawn(async move {
        for (pause, bytes) in pieces {
            sleep(Duration::from_millis(pause.into())).await;
            let _ = far.write_all(&bytes).await;
        }
        std::future::pending::<()>().await;
    });
    let endpoint =
        Endpoint::stream("the fuzzer", framing, near).timeout(Duration::from_millis(200));
    Bus::open(endpoint.retries(0).with_options(options).unwrap()).await.unwrap()
}

/// Any kind of request. Counts are small, so that the fuzzer can hit on a reply.
#[derive(Debug, Clone, Copy, Arbitrary)]
pub struct AnyRequest {
    kind: u8,
    address: u16,
    number: u8,
}

impl AnyRequest {
    pub fn request(self) -> Request {
        use Request::*;
        let Self { kind, address, number } = self;
        let (span, word) = (Span::new(address, number.into()), u16::from(number));
        let words = vec![address; number.into()];
        match kind % 23 {
            0 => ReadCoils(span),
            1 => ReadDiscreteInputs(span),
            2 => ReadHoldingRegisters(span),
            3 => ReadHoldingRegistersLong(span),
            4 => ReadInputRegisters(span),
            5 => WriteCoil(address, number > 0),
            6 => WriteRegister(address, word),
            7 => Diagnostics { sub_function: word, data: address },
            8 => WriteCoils(address, vec![true; number.into()]),
            9 => WriteRegisters(address, words),
            10 => ReportServerId,
            11 => MaskWriteRegister { address, and: word, or: !word },
            12 => ReadWriteRegisters { read: span, address, values: words },
            13 => ReadDeviceIdentification(IdentificationCategory::Basic, number),
            14 => ReadDeviceIdentification(IdentificationCategory::Single, number),
            15 => ReadBlocks(vec![span, Span::new(0, 1)]),
            16 => ReadExceptionStatus,
            17 => GetCommEventCounter,
            18 => GetCommEventLog,
            19 => {
                ReadFileRecords(vec![FileSpan { file: 1, records: span }, FileSpan::new(2, 0, 1)])
            }
            20 => WriteFileRecords(vec![FileRecords::new(1, address, &words)]),
            21 => ReadFifoQueue(address),
            _ => {
                let [function, data] = address.to_be_bytes();
                Custom {
                    function,
                    data: vec![data],
                    reply_length: number.checked_sub(1).map(usize::from),
                }
            }
        }
    }
}
