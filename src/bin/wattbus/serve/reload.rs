//! Loading the site file again on SIGHUP.

use std::{net::SocketAddr, path::PathBuf, sync::Arc};

use tokio::task::JoinSet;

use super::{
    load,
    log::log,
    outputs::Outputs,
    running::RunningSite,
    site::{Http, Influx, Mqtt, Site, Storage},
    state::LiveSite,
};
use crate::failure::{Failure, Outcome};

/// Where the site came from.
pub enum Origin {
    /// With an absolute path, and the `--listen` that overrides the file's.
    File { path: PathBuf, listen: Option<SocketAddr> },
    /// A site that cannot be loaded again, and why.
    Fixed(&'static str),
}

pub struct Reloader {
    origin: Origin,
    /// The sections that only a restart applies, as they were at the start.
    http: Http,
    mqtt: Option<Mqtt>,
    influx: Option<Influx>,
    history: Storage,
}

impl Reloader {
    pub fn new(origin: Origin, site: &Site) -> Self {
        let (http, history) = (site.http.clone(), site.history.clone());
        Self { origin, http, mqtt: site.mqtt.clone(), influx: site.influx.clone(), history }
    }

    /// If anything is wrong, it logs that and changes nothing.
    pub async fn reload(&self, running: &mut RunningSite, tasks: &mut JoinSet<()>) {
        if let Err(failure) = self.try_reload(running, tasks).await {
            let why = failure.ending().1.unwrap_or_default();
            log(format_args!("error: not reloaded, so the old site keeps running: {why}"));
        }
    }

    async fn try_reload(&self, running: &mut RunningSite, tasks: &mut JoinSet<()>) -> Outcome {
        let (path, listen) = match &self.origin {
            Origin::File { path, listen } => (path, listen),
            Origin::Fixed(why) => return Err(Failure::failed(*why)),
        };
        let mut site = load::site(path)?;
        site.http.listen = listen.unwrap_or(site.http.listen);
        Outputs::new(&site)?;
        let next = running.prepare(&site).await?;
        let changes = summary(&running.site(), &next.site);
        running.switch_to(next, tasks).await;
        for part in self.needs_restart(&site) {
            log(format_args!("warning: the change of {part} needs a restart"));
        }
        log(format_args!("reloaded {}: {changes}", path.display()));
        Ok(())
    }

    fn needs_restart(&self, site: &Site) -> impl Iterator<Item = &'static str> {
        let (old, new) = (&self.history, &site.history);
        let parts = [
            ("[http]", self.http == site.http),
            ("[mqtt]", self.mqtt == site.mqtt),
            ("[influx]", self.influx == site.influx),
            ("[history]", (&old.path, old.keep, old.commit) == (&new.path, new.keep, new.commit)),
            ("`timezone`", old.zone == new.zone),
        ];
        parts.into_iter().filter(|(_, is_same)| !is_same).map(|(part, _)| part)
    }
}

fn summary(before: &LiveSite, after: &LiveSite) -> String {
    let (mut added, mut changed) = (0, 0);
    for meter in &after.meters {
        match before.meter(&meter.name) {
            None => added += 1,
            Some(old) => changed += usize::from(!Arc::ptr_eq(old, meter)),
        }
    }
    let removed = before.meters.len() + added - after.meters.len();
    format!("{added} meter(s) added, {changed} changed, {removed} removed")
}

/// SIGHUP. From its creation on, that signal no longer ends the process.
pub struct Hangups(#[cfg(unix)] tokio::signal::unix::Signal);

#[cfg(unix)]
impl Hangups {
    pub fn listen() -> Outcome<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        let failed = |error| Failure::failed(format!("cannot listen for SIGHUP: {error}"));
        signal(SignalKind::hangup()).map(Self).map_err(failed)
    }

    pub async fn next(&mut self) {
        self.0.recv().await;
    }
}

#[cfg(not(unix))]
impl Hangups {
    pub fn listen() -> Outcome<Self> {
        Ok(Self())
    }

    pub async fn next(&mut self) {
        std::future::pending().await
    }
}
