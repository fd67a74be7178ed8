//! A bus of the running site.

use std::{net::SocketAddr, sync::Mutex};

use wattbus::{
    Bus,
    server::{Gateway, GatewayStats},
};

use crate::serve::{health::lock, site::BusEntry};

#[derive(Debug)]
pub struct BusState {
    pub name: String,
    /// As in the site file.
    pub url: String,
    pub bus: Bus,
    /// A reload can change the gateway and keep the bus.
    gateway: Mutex<Option<Gateway>>,
}

impl BusState {
    pub fn new(entry: &BusEntry, bus: Bus) -> Self {
        Self {
            name: entry.name.clone(),
            url: entry.endpoint.to_string(),
            bus,
            gateway: Default::default(),
        }
    }

    /// The address and the counts of its gateway, if it has one.
    pub fn gateway(&self) -> Option<(SocketAddr, GatewayStats)> {
        lock(&self.gateway).as_ref().map(|gateway| (gateway.address(), gateway.stats()))
    }

    /// Returns the gateway that it had.
    pub fn replace_gateway(&self, gateway: Option<Gateway>) -> Option<Gateway> {
        std::mem::replace(&mut lock(&self.gateway), gateway)
    }
}
