//! A module for each command.

mod completions;
mod get;
mod log;
mod map;
mod ports;
mod raw;
mod read;
mod scan;
mod set;
mod sim;

use crate::{failure::Outcome, interrupt::Interrupt};

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    Ports(ports::Ports),
    Scan(scan::Scan),
    Read(read::Read),
    Get(get::Get),
    Set(set::Set),
    Log(log::Log),
    Raw(raw::Raw),
    Map(map::Map),
    Sim(sim::Sim),
    Completions(completions::Completions),
}

impl Command {
    pub async fn run(self, interrupt: Interrupt) -> Outcome {
        match self {
            Self::Ports(ports) => ports.run(),
            Self::Scan(scan) => scan.run(&interrupt).await,
            Self::Read(read) => interrupt.fails(read.run()).await,
            Self::Get(get) => interrupt.fails(get.run()).await,
            Self::Set(set) => set.run(&interrupt).await,
            Self::Log(log) => log.run(&interrupt).await,
            Self::Raw(raw) => raw.run(&interrupt).await,
            Self::Map(map) => map.run(),
            Self::Sim(sim) => interrupt.ends(sim.run()).await,
            Self::Completions(completions) => completions.run(),
        }
    }
}
