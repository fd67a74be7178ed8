//! Timing, and printing a figure against its target.

use std::time::Instant;

pub enum Target {
    AtLeast(f64),
    Under(f64),
    Exactly(f64),
    None,
}

pub fn report(what: &str, figure: f64, target: Target, detail: impl std::fmt::Display) {
    let verdict =
        |is_met, target: String| format!("{} {target}", if is_met { "meets" } else { "MISSES" });
    let verdict = match target {
        Target::AtLeast(least) => verdict(figure >= least, format!("≥ {least}")),
        Target::Under(limit) => verdict(figure < limit, format!("< {limit}")),
        Target::Exactly(exact) => verdict(figure == exact, format!("= {exact}")),
        Target::None => String::new(),
    };
    println!("  {what:<58} {figure:>8.3}  {verdict:<14} {detail}");
}

/// The seconds that one of `count` calls takes.
pub async fn seconds_each(count: u32, mut work: impl AsyncFnMut()) -> f64 {
    let start = Instant::now();
    for _ in 0..count {
        work().await;
    }
    start.elapsed().as_secs_f64() / f64::from(count)
}

pub fn median(figures: impl IntoIterator<Item = f64>) -> f64 {
    let mut figures: Vec<f64> = figures.into_iter().collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(future)
}
