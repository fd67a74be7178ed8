//! The gateways through which other masters reach the buses.

use std::{collections::HashMap, net::SocketAddr, sync::Arc};

use wattbus::{
    protocol::Framing,
    server::{Gateway, GatewayOptions},
};

use super::{log::log, site::Site, state::BusState};
use crate::failure::{Failure, Outcome};

/// The gateways that are listening, by the name of their bus.
#[derive(Default)]
pub struct Gateways(HashMap<String, Settings>);

#[derive(Clone)]
struct Settings {
    link: Arc<BusState>,
    address: SocketAddr,
    allows_writes: bool,
    units: Vec<u8>,
}

/// A change of the gateways that can no longer fail as a whole. Dropping it changes nothing.
pub struct Prepared {
    kept: HashMap<String, Settings>,
    /// With no gateway yet if an old one still has its port.
    new: Vec<(Settings, Option<Gateway>)>,
}

impl Gateways {
    /// `links` are those of `site`, in its order.
    pub async fn prepare(&self, site: &Site, links: &[Arc<BusState>]) -> Outcome<Prepared> {
        let mut prepared = Prepared { kept: HashMap::new(), new: Vec::new() };
        for (index, link) in links.iter().enumerate() {
            let Some(wanted) = Settings::of(site, index, link) else { continue };
            let port = wanted.address.port();
            if self.0.get(&link.name).is_some_and(|old| old.is_same(&wanted)) {
                prepared.kept.insert(link.name.clone(), wanted);
            } else if port != 0 && self.0.values().any(|old| old.address.port() == port) {
                prepared.new.push((wanted, None));
            } else {
                let gateway = wanted.listen().await.map_err(Failure::failed)?;
                prepared.new.push((wanted, Some(gateway)));
            }
        }
        Ok(prepared)
    }

    pub async fn apply(&mut self, prepared: Prepared) {
        for (name, old) in std::mem::replace(&mut self.0, prepared.kept) {
            if !self.0.contains_key(&name)
                && let Some(gateway) = old.link.replace_gateway(None)
            {
                gateway.close().await;
            }
        }
        for (settings, gateway) in prepared.new {
            let gateway = match gateway {
                Some(gateway) => Ok(gateway),
                None => settings.listen().await,
            };
            match gateway {
                Ok(gateway) => {
                    let access = if settings.allows_writes { "read and write" } else { "read" };
                    let (name, address) = (&settings.link.name, gateway.address());
                    log(format_args!("masters can {access} `{name}` at tcp://{address}"));
                    settings.link.replace_gateway(Some(gateway));
                    self.0.insert(name.clone(), settings);
                }
                Err(error) => log(format_args!("warning: {error}")),
            }
        }
    }
}

impl Settings {
    fn of(site: &Site, bus: usize, link: &Arc<BusState>) -> Option<Self> {
        let entry = &site.buses[bus];
        let address = entry.gateway?;
        let own = site.meters.iter().filter(|meter| meter.bus == bus).map(|meter| meter.unit);
        let units = match entry.endpoint.framing() {
            Framing::Tcp => (0..=u8::MAX).collect(),
            // The ids above 247 are reserved on a serial line, but a meter of the site may have one.
            _ => (1..=247).chain(own.filter(|unit| *unit > 247)).collect(),
        };
        Some(Self { link: link.clone(), address, allows_writes: entry.gateway_writes, units })
    }

    fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.link, &other.link)
            && (self.address, self.allows_writes) == (other.address, other.allows_writes)
            && self.units == other.units
    }

    async fn listen(&self) -> Result<Gateway, String> {
        let options = GatewayOptions::default().writes(self.allows_writes);
        let options = options.units(self.units.iter().copied());
        let gateway = Gateway::listen(self.address, self.link.bus.clone(), options).await;
        gateway.map_err(|error| format!("the gateway of `{}`: {error}", self.link.name))
    }
}
