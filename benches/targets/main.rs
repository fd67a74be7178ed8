//! The performance targets, each measured beside its peer or its limit in the same run.
//!
//! `cargo bench` runs them all, and `cargo bench -- fleet` those whose name is given.

#[cfg(target_os = "linux")]
mod fleet;
mod latency;
#[cfg(unix)]
mod line;
mod loopback;
mod report;
mod scan;
mod words;

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    #[cfg(target_os = "linux")]
    if fleet::run_as_child(&arguments) {
        return;
    }
    if loopback::run_as_child(&arguments) {
        return;
    }
    let benchmarks: &[(&str, fn())] = &[
        #[cfg(unix)]
        ("line", line::run),
        ("loopback", loopback::run),
        ("latency", latency::run),
        ("scan", scan::run),
        #[cfg(target_os = "linux")]
        ("fleet", fleet::run),
    ];
    for (name, run) in benchmarks
        .iter()
        .filter(|(name, _)| arguments.is_empty() || arguments.iter().any(|wanted| wanted == name))
    {
        println!("\n{name}");
        run();
    }
}
