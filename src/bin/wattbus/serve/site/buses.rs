//! The sections `[bus.NAME]`.

use std::{collections::HashMap, net::SocketAddr};

use wattbus::Endpoint;

use super::{
    names::{self, address},
    table::{Parsed, Table},
};

#[derive(Debug)]
pub struct BusEntry {
    pub name: String,
    pub endpoint: Endpoint,
    pub gateway: Option<SocketAddr>,
    pub gateway_writes: bool,
}

pub fn read(tables: Table, http: SocketAddr) -> Parsed<Vec<BusEntry>> {
    let (mut buses, mut ports, mut addresses) = (Vec::new(), HashMap::new(), vec![http]);
    for table in tables.tables() {
        let table = table?.allow(&["url", "gateway", "gateway_writes"])?;
        let bus = BusEntry {
            name: names::name(table.name).map_err(|why| table.mistake("", why))?,
            endpoint: table.required("url", str::parse)?,
            gateway: table.text("gateway", address)?,
            gateway_writes: table.flag("gateway_writes")?.unwrap_or(false),
        };
        let url = bus.endpoint.to_string();
        let port = url.split_once("://").and_then(|(_, rest)| rest.split('?').next());
        let port = port.filter(|_| bus.endpoint.is_serial());
        if let Some(other) = port.and_then(|port| ports.insert(port.to_owned(), table.name)) {
            let message = format!("the bus `{other}` has this port too; put its meters on one bus");
            return Err(table.mistake("url", message));
        }
        match bus.gateway {
            Some(address) if address.port() != 0 && addresses.contains(&address) => {
                return Err(table.mistake("gateway", format!("{address} is given twice")));
            }
            None if bus.gateway_writes => {
                return Err(table.mistake("gateway_writes", "`gateway_writes` needs a `gateway`"));
            }
            gateway => addresses.extend(gateway),
        }
        buses.push(bus);
    }
    Ok(buses)
}
