//! Billing: the arithmetic, `wattbus report`, backfill and the meters' clocks.

#![cfg(all(target_os = "linux", feature = "serve"))]

mod backfill;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod cli;
#[path = "../history/clock.rs"]
mod clock;
mod clocks;
mod command;
mod outages;
#[path = "../../src/bin/wattbus/serve/backfill/pace.rs"]
mod pace;
mod site_file;
mod statements;
#[allow(dead_code)]
#[path = "../serve/support.rs"]
mod support;
mod tariffs;
