//! Letting other masters reach the buses.

use wattbus::{
    Bus,
    protocol::Framing,
    server::{Gateway, GatewayOptions},
};

use super::{log::log, site::Site, state::Link};
use crate::failure::{Failure, Outcome};

/// The site's buses, each with its gateway listening if it has one.
pub async fn links(site: &Site, buses: Vec<Bus>) -> Outcome<Vec<Link>> {
    let mut links = Vec::new();
    for (index, (entry, bus)) in site.buses.iter().zip(buses).enumerate() {
        let mut link = Link { name: entry.name.clone(), bus, gateway: None };
        if let Some(address) = entry.gateway {
            // A device on TCP may have a unit id that no serial line has.
            let own = site.meters.iter().filter(|meter| meter.bus == index).map(|meter| meter.unit);
            let options = GatewayOptions::default().writes(entry.gateway_writes);
            let options = match entry.endpoint.framing() {
                Framing::Tcp => options.units(0..=u8::MAX),
                _ => options.units((1..=247).chain(own)),
            };
            let gateway = Gateway::listen(address, link.bus.clone(), options).await;
            let gateway = gateway.map_err(|error| {
                Failure::failed(format!("the gateway of `{}`: {error}", link.name))
            })?;
            let access = if entry.gateway_writes { "read and write" } else { "read" };
            log(format_args!(
                "masters can {access} `{}` at tcp://{}",
                link.name,
                gateway.address()
            ));
            link.gateway = Some(gateway);
        }
        links.push(link);
    }
    Ok(links)
}
