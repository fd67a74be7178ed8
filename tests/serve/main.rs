//! `wattbus serve` and `wattbus history`, as their users run them.
//!
//! The ignored tests need `mosquitto`, `mosquitto-clients`, `influxdb` and `promtool`.

#![cfg(all(unix, feature = "serve"))]

mod also;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod cli;
mod events;
mod gateway;
mod history;
mod http;
mod influx;
mod influx_replies;
mod mqtt;
mod reload;
mod running;
mod site_file;
mod stored;
mod support;
