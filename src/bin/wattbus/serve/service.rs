//! Starting the parts, and stopping them.

use std::{net::SocketAddr, sync::Arc};

use tokio::{net::TcpListener, task::JoinSet};

use super::{
    history::{History, HistoryError, Store},
    log::{Printer, log},
    outputs::Outputs,
    reload::{Hangups, Origin, Reloader},
    running::{NextSite, RunningSite, open_bus},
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
pub async fn run(
    site: Site,
    origin: Origin,
    simulation: Option<&Simulation>,
    interrupt: &Interrupt,
) -> Outcome {
    let mut printer = Printer::new();
    let (mut hangups, reloader) = (Hangups::listen()?, Reloader::new(origin, &site));
    let (first, outputs) = (NextSite::first(&site).await?, Outputs::new(&site)?);
    let failed = |error| history_failure(&site.history, error);
    if let Some(simulation) = simulation {
        let mut store = Store::open(site.history.clone()).map_err(failed)?;
        simulation.invent_history(&site, &mut store).await?;
    }
    let names = site.meters.iter().map(|meter| meter.name.clone()).collect();
    let (history, recording) = History::open(site.history.clone(), names).map_err(failed)?;
    let listener = listen(site.http.listen, "[http] `listen`").await?;
    let address = listener.local_addr().unwrap_or(site.http.listen);
    let mut state = State::new(history);
    state.is_simulated = simulation.is_some();
    state.outputs.extend(outputs.healths());
    let state = Arc::new(state);

    let mut tasks = JoinSet::new();
    let outputs = outputs.start(&state, &mut tasks);
    let mut running = RunningSite::new(&state, &mut tasks)?;
    running.switch_to(first, &mut tasks).await;
    tasks.spawn(web::serve(listener, site.http.clone(), state.clone()));
    if let Some(simulation) = simulation {
        tasks.spawn(simulation.run(site.history.zone.clone()));
    }
    if !address.ip().is_loopback() && site.http.token.is_none() {
        log(format_args!("warning: anyone who can reach {address} can read it; set a `token`"));
    }
    // The service keeps running even if standard output is closed.
    let _ = print(&format!("http://{address}/\n"));

    drop(site);

    // This runs on the command's own thread, so reading a large site file delays no sample.
    let watch = async {
        loop {
            tokio::select! {
                () = printer.run() => return Ok(()),
                error = first_panic(&mut tasks) => return Err(Failure::failed(error.to_string())),
                () = hangups.next() => reloader.reload(&mut running, &mut tasks).await,
            }
        }
    };
    let outcome = interrupt.ends(watch).await;
    outputs.stop().await;
    tasks.shutdown().await;
    drop(recording);
    outcome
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

/// If a task panics, the service must end, so that its supervisor restarts it.
async fn first_panic(tasks: &mut JoinSet<()>) -> tokio::task::JoinError {
    loop {
        match tasks.join_next().await {
            Some(Err(error)) if error.is_panic() => return error,
            Some(_) => {}
            None => std::future::pending().await,
        }
    }
}

/// Checks what the site file's parser cannot, and returns a summary. It opens nothing.
pub fn check(site: &Site) -> Outcome<String> {
    /// The size of a row with its index entry, for a meter that has every reading.
    const BYTES_A_SAMPLE: f64 = 300.0;
    site.buses.iter().try_for_each(|entry| open_bus(entry).map(drop))?;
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
