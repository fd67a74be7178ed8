//! The service's targets, measured on the command itself.
//!
//! `cargo bench --features serve --bench serve` runs them, and `-- small` tries them at a tenth of
//! the size.

#[cfg(target_os = "linux")]
mod fleet;
mod queries;
#[allow(dead_code)]
#[path = "../targets/report.rs"]
mod report;
mod service;
mod silent;
mod startup;
#[cfg(target_os = "linux")]
mod statement;
#[cfg(target_os = "linux")]
#[path = "../targets/words.rs"]
mod words;

fn main() {
    startup::run();
    let is_small = std::env::args().any(|argument| argument == "small");
    #[cfg(target_os = "linux")]
    fleet::run(if is_small { (100, 15) } else { (1000, 60) });
    queries::run(if is_small { 3 } else { 31 });
    silent::run(std::time::Duration::from_millis(if is_small { 50 } else { 100 }));
    #[cfg(target_os = "linux")]
    statement::run(if is_small { 100 } else { 1000 });
}
