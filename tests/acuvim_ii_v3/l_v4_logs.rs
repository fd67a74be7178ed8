//! The data logs of the Acuvim-L V4.

use std::time::Duration;

use jiff::civil::date;
use wattbus::{
    AnyMeter, ErrorKind, Model,
    driver::{LogRecord, Streamed},
    protocol::{Request, Span},
    sim::{self, Answer, Context, Load, Registers, SimulatedDevice},
    units::{Amperes, Degrees, Volts},
};

use crate::{fails, l_v4::loaded, serve};

/// Two records of a real meter, from github.com/KykWatt/acuvim-collector.
#[rustfmt::skip]
const CAPTURED: [u16; 28] = [
    0x0000, 0x111E, 0x190C, 0x0813, 0x1100, 0x0005, 0xD0A1, 0x0001, 0x84CE, 0x0000, 0x0021, 0x0008, 0x460C, 0x0C0E,
    0x0000, 0x111F, 0x190C, 0x0813, 0x1200, 0x0005, 0xD0A4, 0x0001, 0x84CE, 0x0000, 0x0021, 0x0008, 0x4610, 0xC617,
];

/// Marks the window as ready whenever it is selected.
struct Ready(Registers);

impl SimulatedDevice for Ready {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let answer = self.0.answer(request, context);
        if let Request::WriteRegisters(0x6000, words) = request {
            self.0.set(0x6001, &[words[1] | 0x0B]);
        }
        answer
    }
}

async fn records(meter: &AnyMeter, log: u8, from: Option<u32>) -> Vec<LogRecord> {
    let (mut feed, mut records) = (meter.download_log(log, from).await.unwrap(), Vec::new());
    while let Some(item) = feed.next().await {
        let Streamed::Item(record) = item.unwrap() else { panic!("a gap") };
        records.push(record);
    }
    records
}

#[tokio::test(start_paused = true)]
async fn captured_records_are_named_by_the_v4s_own_addresses() {
    // The capture lacks the settings and the status, so those are made up to fit.
    let words = loaded()
        .with_zeros(Span::inclusive(0x1100, 0x133F))
        .with_zeros(Span::inclusive(0x6000, 0x630B))
        .with(0x1100, &[0x0864, 1, 0x2080, 0x2081, 0x2082, 0x2083, 0x2090, 0x2091, 0x20A4, 0x20A5])
        .with(0x6100, &[0, 23_400, 0, 2, 28, 0, 0x190C, 0x0813, 0x1100, 0x190C, 0x0813, 0x1200])
        .with(0x6004, &CAPTURED);
    let meter = Model::AcuvimLV4.connect(serve(Ready(words)).await.0).await.unwrap();
    let [first, second] = &records(&meter, 1, None).await[..] else { panic!("not two records") };
    assert_eq!((first.number, first.time), (4382, Some(date(2025, 12, 8).at(19, 17, 0, 0))));
    let expected = [
        "energy.active_import = 38109200 Wh",
        "energy.active_export = 9953400 Wh",
        "energy.reactive_import = 3300 varh",
        "energy.apparent = 54222400 VAh",
    ];
    assert_eq!(Vec::from_iter(second.readings.iter().map(ToString::to_string)), expected);
    assert!(first.crc_ok && second.crc_ok);
    assert_eq!(meter.get("log_settings.1.sectors").await.unwrap()[0].value.as_f64(), Some(100.0));
    fails(
        meter.prepare([("log_settings.1.sectors", "5")]).await,
        ErrorKind::InvalidInput,
        "read-only",
    );
}

#[tokio::test(start_paused = true)]
async fn a_variant_with_no_logs_says_so() {
    let meter = Model::AcuvimLV4.connect(serve(loaded()).await.0).await.unwrap();
    fails(meter.download_log(1, None).await, ErrorKind::Unsupported, "not every variant");
}

#[tokio::test(start_paused = true)]
async fn the_simulated_log_follows_the_counter() {
    let (client, device) = serve(sim::AcuvimLV4::new()).await;
    let meter = Model::AcuvimLV4.connect(client).await.unwrap();
    device.set_load(Load::steady(Volts(200.0), Amperes(100.0), Degrees(0.0)));
    device.fast_forward(Duration::from_secs(3 * 60));
    let logged = records(&meter, 1, Some(1441)).await;
    let imports = logged.iter().map(|record| record.readings[0].value.as_f64().unwrap());
    assert_eq!(Vec::from_iter(imports), [48_214_700.0, 48_215_700.0, 48_216_700.0]);
    assert_eq!(records(&meter, 2, None).await, []);
}
