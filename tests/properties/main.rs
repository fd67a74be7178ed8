//! Properties that hold for any input. The seed is fixed, so every run tries the same cases.

mod codecs;
mod endpoints;
mod frames;
mod planner;

use proptest::test_runner::{Config, RngSeed};

/// `PROPTEST_RNG_SEED` and `PROPTEST_CASES` choose other cases.
fn seeded() -> Config {
    let config = Config { failure_persistence: None, ..Config::default() };
    match config.rng_seed {
        RngSeed::Random => Config { rng_seed: RngSeed::Fixed(502), ..config },
        RngSeed::Fixed(_) => config,
    }
}
