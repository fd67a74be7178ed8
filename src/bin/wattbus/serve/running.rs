//! The buses and meters of the running service, and changing them to those of a site file.

use std::{collections::HashMap, sync::Arc};

use tokio::task::JoinSet;
use wattbus::Bus;

use super::{
    gateways::{Gateways, Prepared},
    polling::Polling,
    site::{BusEntry, Site},
    state::{BusState, LiveSite, Meter, State},
};
use crate::failure::Outcome;

pub struct RunningSite {
    state: Arc<State>,
    polling: Polling,
    gateways: Gateways,
}

/// A site that is ready to replace the running one. Dropping it changes nothing.
pub struct NextSite {
    pub site: LiveSite,
    gateways: Prepared,
}

impl NextSite {
    /// Does all that can fail, for a service that has nothing running yet.
    pub async fn first(site: &Site) -> Outcome<Self> {
        Self::after(&LiveSite::default(), &Gateways::default(), site).await
    }

    /// What has not changed is taken over as it is.
    async fn after(before: &LiveSite, gateways: &Gateways, site: &Site) -> Outcome<Self> {
        let old_links: HashMap<_, _> = before.links.iter().map(|it| (&it.name, it)).collect();
        let link = |entry: &BusEntry| match old_links.get(&entry.name) {
            Some(&old) if old.url == entry.endpoint.to_string() => Ok(old.clone()),
            _ => open_bus(entry).map(|bus| Arc::new(BusState::new(entry, bus))),
        };
        let links = site.buses.iter().map(link).collect::<Outcome<Vec<_>>>()?;
        let meters = site
            .meters
            .iter()
            .map(|entry| Meter::of(entry, links[entry.bus].clone(), before.meter(&entry.name)));
        let meters = meters.collect();
        let gateways = gateways.prepare(site, &links).await?;
        Ok(Self { site: LiveSite::new(site, links, meters), gateways })
    }
}

impl RunningSite {
    /// It has no buses or meters until [`switch_to`](Self::switch_to).
    pub fn new(state: &Arc<State>, tasks: &mut JoinSet<()>) -> Outcome<Self> {
        let polling = Polling::start(state, tasks)?;
        Ok(Self { state: state.clone(), polling, gateways: Gateways::default() })
    }

    pub fn site(&self) -> Arc<LiveSite> {
        self.state.site()
    }

    pub async fn prepare(&self, site: &Site) -> Outcome<NextSite> {
        NextSite::after(&self.site(), &self.gateways, site).await
    }

    pub async fn switch_to(&mut self, next: NextSite, tasks: &mut JoinSet<()>) {
        self.polling.stop_changed(&next.site);
        // Old buses are closed first, since a new one may need the same port.
        let kept: HashMap<_, _> = next.site.links.iter().map(|it| (&it.name, it)).collect();
        for old in &self.site().links {
            if !kept.get(&old.name).is_some_and(|link| Arc::ptr_eq(link, old)) {
                old.bus.close().await;
            }
        }
        self.gateways.apply(next.gateways).await;
        self.polling.switch_to(next.site, tasks);
    }
}

/// Nothing is opened before its first request.
pub fn open_bus(entry: &BusEntry) -> Outcome<Bus> {
    let bus = Bus::open_lazily(entry.endpoint.clone());
    Ok(bus.map_err(|error| error.with_context(format_args!("the bus `{}`", entry.name)))?)
}
