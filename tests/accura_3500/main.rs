//! The Accura 3500. Register numbers are the manual's, and so count from 1.

#![cfg(feature = "sim")]

mod details;
mod events;
mod gateways;
mod information;
mod intervals;
mod locks;
mod made_up;
mod measurements;
mod modules;
mod one_interval;
mod other_meters;
mod setup;
mod shared_selections;
mod support;
