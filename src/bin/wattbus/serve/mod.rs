//! The service: it polls a site, keeps its history, and feeds the outputs.

mod backfill;
mod clock;
mod event;
mod extras;
mod gateways;
mod health;
pub mod history;
pub mod load;
mod log;
mod outputs;
mod polling;
pub mod readings;
pub mod recording;
pub mod reload;
pub mod report;
mod running;
pub mod service;
pub mod simulated;
pub mod site;
mod state;
mod web;
