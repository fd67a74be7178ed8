//! Starting the parts, and stopping them.

use std::{net::SocketAddr, sync::Arc};

use tokio::{net::TcpListener, task::JoinSet};
use wattbus::Bus;

use super::{
    gateways,
    history::{History, HistoryError, Store},
    log::{Printer, log},
    outputs::Outputs,
    polling,
    simulated::Simulation,
    site::{Site, Storage},
    state::State,
    web,
};
use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    output::print,
};

/// Serves until it is interrupted.
pub async fn run(site: Site, simulation: Option<&Simulation>, interrupt: &Interrupt) -> Outcome {
    let mut printer = Printer::new();
    let (buses, outputs) = (buses(&site)?, Outputs::new(&site)?);
    let failed = |error| history_failure(&site.history, error);
    let mut store = Store::open(site.history.clone()).map_err(failed)?;
    let listener = listen(site.http.listen, "[http] `listen`").await?;
    let address = listener.local_addr().unwrap_or(site.http.listen);
    let links = gateways::links(&site, buses).await?;
    // Samples that a kill left behind are judged by the intervals that they were read at.
    let names = site.meters.iter().map(|meter| &*meter.name);
    if let Err(error) = store.roll_up().and_then(|()| store.name_meters(names)) {
        log(format_args!("warning: history: {error}"));
    }
    if let Some(simulation) = simulation {
        simulation.invent_history(&site, &mut store).await?;
    }
    let (history, recording) = History::start(store).map_err(failed)?;
    let mut state = State::new(&site, links, history);
    state.is_simulated = simulation.is_some();
    state.outputs.extend(outputs.healths());
    let state = Arc::new(state);

    let mut tasks = JoinSet::new();
    let outputs = outputs.start(&state, &mut tasks);
    polling::start(&state, &mut tasks)?;
    tasks.spawn(web::serve(listener, site.http.clone(), state.clone()));
    if let Some(simulation) = simulation {
        tasks.spawn(simulation.run(site.history.zone.clone()));
    }
    if !address.ip().is_loopback() && site.http.token.is_none() {
        log(format_args!("warning: anyone who can reach {address} can read it; set a `token`"));
    }
    // The service is of use even if nobody reads this.
    let _ = print(&format!("http://{address}/\n"));

    let watch = async {
        tokio::select! {
            () = printer.run() => Ok(()),
            error = first_panic(&mut tasks) => Err(Failure::failed(error.to_string())),
        }
    };
    let outcome = interrupt.ends(watch).await;
    outputs.stop().await;
    tasks.shutdown().await;
    drop(recording);
    outcome
}

/// The site's buses. Nothing is opened before their first requests.
fn buses(site: &Site) -> Outcome<Vec<Bus>> {
    let open = |entry: &super::site::BusEntry| {
        let context = format!("the bus `{}`", entry.name);
        Ok(Bus::open_lazily(entry.endpoint.clone()).map_err(|error| error.with_context(context))?)
    };
    site.buses.iter().map(open).collect()
}

pub fn history_failure(storage: &Storage, error: HistoryError) -> Failure {
    match error {
        HistoryError::Refused(why) => Failure::usage(why),
        error => Failure::failed(format!("the history {}: {error}", storage.path.display())),
    }
}

async fn listen(address: SocketAddr, key: &str) -> Outcome<TcpListener> {
    TcpListener::bind(address).await.map_err(|error| {
        Failure::failed(format!("cannot listen on {address}: {error}; choose another in {key}"))
    })
}

/// A service that has lost a part must end, so that its supervisor starts it again.
async fn first_panic(tasks: &mut JoinSet<()>) -> tokio::task::JoinError {
    loop {
        match tasks.join_next().await {
            Some(Err(error)) => return error,
            Some(Ok(())) => {}
            None => std::future::pending().await,
        }
    }
}

/// Checks what the site file's parser cannot, opens nothing, and sums the site up.
pub fn check(site: &Site) -> Outcome<String> {
    /// With its index, for a meter that has every reading.
    const BYTES_A_SAMPLE: f64 = 300.0;
    buses(site)?;
    Outputs::new(site)?;
    let rate: f64 = site.meters.iter().map(|meter| meter.every.as_secs_f64().recip()).sum();
    let megabytes = rate * site.history.keep.as_secs_f64() * BYTES_A_SAMPLE / 1e6;
    Ok(format!(
        "ok: {} meter(s) on {} bus(es); the samples in {} will take up to about {megabytes:.0} MB\n",
        site.meters.len(),
        site.buses.len(),
        site.history.path.display(),
    ))
}
