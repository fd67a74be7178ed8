//! The service's targets, measured on the command itself.
//!
//! `cargo bench --features serve --bench serve` runs them all, and `-- fleet` those whose name is
//! given. `-- small` tries them at a tenth of the size.

#[cfg(target_os = "linux")]
mod disk;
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
    let mut names: Vec<String> = std::env::args().skip(1).collect();
    let is_small = names.iter().any(|name| name == "small");
    names.retain(|name| name != "small" && !name.starts_with("--"));
    let run = |name: &str, benchmark: &dyn Fn()| {
        if names.is_empty() || names.iter().any(|wanted| wanted == name) {
            benchmark();
        }
    };
    run("startup", &startup::run);
    #[cfg(target_os = "linux")]
    run("fleet", &|| fleet::run(if is_small { (100, 15) } else { (1000, 60) }));
    #[cfg(target_os = "linux")]
    run("largest", &|| fleet::run_largest(if is_small { (1000, 15) } else { (10_000, 60) }));
    run("queries", &|| queries::run(if is_small { 3 } else { 31 }));
    let timeout = std::time::Duration::from_millis(if is_small { 50 } else { 100 });
    run("silent", &|| silent::run(timeout));
    #[cfg(target_os = "linux")]
    run("statement", &|| statement::run(if is_small { 100 } else { 1000 }));
    #[cfg(target_os = "linux")]
    run("disk", &|| disk::run(if is_small { 60 } else { 300 }));
}
