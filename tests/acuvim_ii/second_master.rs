//! Log downloads while another master uses the log window, or a person uses the panel.

use wattbus::{
    AcuvimII, MeterOptions,
    meters::acuvim_ii::{Log, LogSettings},
    protocol::Request,
    sim::{self, Answer, Context, SimulatedDevice, Simulator},
};

use crate::support::*;

/// A meter on which another master selects log 2, at the same offset, before one request.
struct Shared {
    meter: sim::AcuvimII,
    selection: Vec<u16>,
    requests_before: Option<usize>,
}

impl SimulatedDevice for Shared {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        if self.requests_before == Some(0) {
            self.meter.answer(&write(0x6000, &self.selection), context);
        }
        self.requests_before = self.requests_before.and_then(|left| left.checked_sub(1));
        if let Request::WriteRegisters(0x6000, words) = request {
            self.selection = [&[0x0100], &words[1..]].concat();
        }
        self.meter.answer(request, context)
    }

    fn set_load(&mut self, load: sim::Load, context: &Context) {
        self.meter.set_load(load, context);
    }
}

#[tokio::test(start_paused = true)]
async fn the_records_of_another_log_never_come_out() {
    // One request a window; a record that needs two; and a limit that makes every window need two.
    for (columns, max_read) in [(1, 125), (58, 125), (30, 60)] {
        let mut meter = sim::AcuvimII::new();
        meter.set_window_delay(std::time::Duration::ZERO);
        let simulator = Simulator::new();
        let shared = Shared { meter, selection: vec![0x0100, 0x0100, 0, 0], requests_before: None };
        let device = simulator.add(1, shared);
        let client = simulator.connect().await.unwrap().unit(1);
        let options = MeterOptions::default().max_read(max_read);
        let meter = AcuvimII::connect_with(client, options).await.unwrap();
        device.set_load(load(120.0));
        for (log, name) in [(Log::One, "voltage.a"), (Log::Two, "current.a")] {
            let settings = LogSettings::new(vec![name; columns], 60 * MINUTE, 1);
            meter.erase_and_configure_log(log, &settings).await.unwrap();
        }
        device.fast_forward(125 * MINUTE);

        for moment in 0.. {
            device.with(|device| device.requests_before = Some(moment));
            let records = records(&meter, Log::One, None).await;
            let found =
                Vec::from_iter(records.iter().map(|record| (values(record), record.crc_ok)));
            assert_eq!(found, vec![(vec![230.0; columns], true); 2], "before request {moment}");
            if device.with(|device| device.requests_before.take()).is_some() {
                break;
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_download_goes_by_the_modes_of_that_moment() {
    let (meter, device, _) = simulated().await;
    device.with_context(|device, context| device.answer(&write(0x101D, &[0]), context));
    device.fast_forward(15 * MINUTE);
    within(1e-6, [values(&records(&meter, Log::One, Some(97)).await[0])[2]], &[100.0]);
}
