//! A module for each command.

mod check;
mod completions;
mod events;
mod get;
mod history;
mod log;
mod map;
mod models;
mod poll;
mod ports;
mod raw;
mod read;
mod report;
mod scan;
mod serve;
mod set;
mod sim;
mod waveform;

use crate::{failure::Outcome, interrupt::Interrupt};

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    Ports(ports::Ports),
    Scan(scan::Scan),
    Read(read::Read),
    Check(check::Check),
    Poll(poll::Poll),
    Get(get::Get),
    Set(set::Set),
    Log(log::Log),
    Events(events::Events),
    Waveform(waveform::Waveform),
    Raw(raw::Raw),
    Serve(serve::Serve),
    History(history::HistoryArgs),
    Report(report::Report),
    Models(models::Models),
    Map(map::Map),
    Sim(sim::Sim),
    Completions(completions::Completions),
}

impl Command {
    /// `whole` describes the whole command line, for completions.
    pub async fn run(self, interrupt: Interrupt, whole: fn() -> clap::Command) -> Outcome {
        match self {
            Self::Ports(ports) => ports.run(),
            Self::Scan(scan) => scan.run(&interrupt).await,
            Self::Read(read) => read.run(&interrupt).await,
            Self::Check(check) => check.run(&interrupt).await,
            Self::Poll(poll) => interrupt.ends(poll.run()).await,
            Self::Get(get) => interrupt.fails(get.run()).await,
            Self::Set(set) => set.run(&interrupt).await,
            Self::Log(log) => log.run(&interrupt).await,
            Self::Events(events) => events.run(&interrupt).await,
            Self::Waveform(waveform) => interrupt.fails(waveform.run()).await,
            Self::Raw(raw) => raw.run(&interrupt).await,
            Self::Serve(serve) => serve.run(interrupt).await,
            Self::History(history) => history.run(),
            Self::Report(report) => report.run(),
            Self::Models(models) => models.run(),
            Self::Map(map) => map.run(),
            Self::Sim(sim) => interrupt.ends(sim.run()).await,
            Self::Completions(completions) => completions.run(whole()),
        }
    }
}
