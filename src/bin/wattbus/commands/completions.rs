//! `wattbus completions`.

use clap_complete::Shell;

use crate::{failure::Outcome, output::print};

const EXAMPLES: &str = "\
Examples:
  source <(wattbus completions bash)
  wattbus completions fish > ~/.config/fish/completions/wattbus.fish";

/// Print a completion script for a shell
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    /// The shell
    #[arg(value_enum, ignore_case = true)]
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut whole: clap::Command) -> Outcome {
        // Into memory first, since the generator panics on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut whole, "wattbus", &mut script);
        print(&String::from_utf8_lossy(&script))
    }
}
