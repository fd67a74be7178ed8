//! The share of a bus that unanswered requests take, when 20 of its 21 meters are silent.

use std::{thread, time::Duration};

use serde_json::Value;
use wattbus::{Endpoint, Model, sim::Simulator};

use crate::{
    report::{Target, report},
    service::{self, Service},
};

const MODELS: [&str; 2] = ["auto", "acuvim-ii"];

/// The run lasts 1,500 timeouts, of which the first 150 are the start.
pub fn run(timeout: Duration) {
    println!("\nsilent meters");
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
    let runtime = runtime.unwrap();
    // One bus for each model. With RTU framing, a unit that is not there sends no exception.
    let servers = MODELS.map(|_| {
        let endpoint = Endpoint::rtu_over_tcp("127.0.0.1", 0);
        let serve = async { Simulator::with(21, Model::AcuvimII).serve(&endpoint).await };
        runtime.block_on(serve).unwrap()
    });
    let mut site = String::new();
    for (model, server) in MODELS.iter().zip(&servers) {
        let (url, ms) = (server.endpoint().clone().timeout(timeout), timeout.as_millis());
        site += &format!("[bus.{model}]\nurl = '{url}'\n");
        for unit in 1..=21 {
            site += &format!("[meter.{model}-{unit}]\nbus = '{model}'\nmodel = '{model}'\n");
            site += &format!("unit = {unit}\nevery = '{ms}ms'\n");
        }
    }
    let service = Service::start(&service::folder(&site));
    let timeouts_after = |length: u32| {
        thread::sleep(timeout * length);
        let status: Value = serde_json::from_str(&service.get("/api/status")).unwrap();
        [0, 1].map(|bus| status["buses"][bus]["stats"]["timeouts"].as_f64().unwrap())
    };
    let (start, end) = (timeouts_after(150), timeouts_after(1350));
    for (bus, model) in MODELS.iter().enumerate() {
        let (share, at_start) = ((end[bus] - start[bus]) / 1350.0, start[bus]);
        let note = format!("after {at_start} timeouts at the start");
        report(
            &format!("20 silent `{model}` meters: share of the bus"),
            share,
            Target::Under(0.1),
            note,
        );
    }
}
