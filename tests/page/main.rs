//! The live page of `wattbus serve`.
//!
//! The ignored tests need `chromium`, `chromedriver` and `pdftotext`. With `SCREENSHOTS=FOLDER`,
//! some save pictures and a printed PDF there.

#![cfg(all(unix, feature = "serve"))]

mod browser;
mod browsing;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod cli;
mod data;
mod report;
#[allow(dead_code)]
#[path = "../serve/support.rs"]
mod support;
