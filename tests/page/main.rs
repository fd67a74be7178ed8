//! The live page of `wattbus serve`.
//!
//! The ignored tests need `chromium` and `chromedriver`.

#![cfg(all(unix, feature = "serve"))]

mod browser;
mod browsing;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod cli;
mod data;
#[allow(dead_code)]
#[path = "../serve/support.rs"]
mod support;
