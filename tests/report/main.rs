//! Billing: the arithmetic, `wattbus report`, backfill and the meters' clocks.

mod outages;
mod statements;
mod tariffs;

#[cfg(all(unix, feature = "serve"))]
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod cli;
#[cfg(all(unix, feature = "serve"))]
mod command;
#[cfg(all(unix, feature = "serve"))]
mod site_file;
#[cfg(all(unix, feature = "serve"))]
#[allow(dead_code)]
#[path = "../serve/support.rs"]
mod support;
