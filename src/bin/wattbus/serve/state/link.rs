//! A bus of the running site.

use std::net::SocketAddr;

use wattbus::{
    Bus,
    server::{Gateway, GatewayStats},
};

#[derive(Debug)]
pub struct Link {
    pub name: String,
    pub bus: Bus,
    pub gateway: Option<Gateway>,
}

impl Link {
    /// The address and the counts of its gateway, if it has one.
    pub fn gateway(&self) -> Option<(SocketAddr, GatewayStats)> {
        self.gateway.as_ref().map(|gateway| (gateway.address(), gateway.stats()))
    }
}
