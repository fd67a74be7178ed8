//! Everything that a model declares.

use std::sync::LazyLock;

use super::details;
use crate::{
    Error, Result,
    map::{Access, Command, Layout, Profile, Register},
};

const WAVEFORM: &str = "waveform";

/// What a block is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Topic {
    /// Measurements, energy, harmonics, statistics and status.
    Values,
    /// Settings.
    Settings,
    /// Logs, events and waveforms, which are read only when asked for by name.
    Records,
    /// A command that takes arguments. It cannot be read.
    Action,
}

/// The details come from the registers of other blocks, so this block has none of its own.
static DETAILS: LazyLock<BlockInfo> = LazyLock::new(|| BlockInfo {
    name: details::BLOCK,
    topic: Topic::Values,
    layout: Layout::default(),
    is_overlay: false,
});

/// A block of a [`RegisterMap`].
#[derive(Debug, Clone)]
pub struct BlockInfo {
    pub(super) name: &'static str,
    pub(super) topic: Topic,
    pub(super) layout: Layout,
    /// Whether its registers are one of several meanings of the same addresses.
    pub(super) is_overlay: bool,
}

impl BlockInfo {
    /// Its name, such as `energy`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it is about.
    pub fn topic(&self) -> Topic {
        self.topic
    }

    /// Its registers, named in full, such as `energy.active_import`.
    pub fn registers(&self) -> &[Register] {
        self.layout.registers()
    }

    /// From its first address to its last.
    #[cfg(feature = "sim")]
    pub(crate) fn extent(&self) -> crate::protocol::Span {
        match self.layout.spans() {
            [first, .., last] => first.union(*last),
            [only] => *only,
            [] => crate::protocol::Span::new(0, 0),
        }
    }
}

/// Every block and command of a model.
#[derive(Debug, Clone)]
pub struct RegisterMap {
    pub(super) name: &'static str,
    pub(super) profile: &'static Profile,
    pub(super) blocks: Vec<BlockInfo>,
    pub(super) commands: Vec<(Command, Register)>,
    pub(super) logs: u8,
    /// Pairs of blocks or commands, of which the first is written before the second.
    pub(super) order: Vec<(&'static str, &'static str)>,
}

impl RegisterMap {
    /// The model's name, as on the command line.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What the model accepts on the wire.
    pub fn profile(&self) -> &'static Profile {
        self.profile
    }

    /// Every block that declares registers.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.blocks
    }

    /// Every command that takes no argument.
    pub fn commands(&self) -> impl Iterator<Item = Command> {
        self.commands.iter().map(|(command, _)| *command)
    }

    /// How many data logs it keeps. [`AnyMeter::download_log`](super::AnyMeter::download_log)
    /// counts them from 1.
    pub fn logs(&self) -> u8 {
        self.logs
    }

    /// Checks that it has a data log of this number.
    pub fn check_log(&self, log: u8) -> Result<()> {
        match self.logs {
            0 => Err(Error::invalid_input(format!("the {} has no data logs", self.name))),
            logs if (1..=logs).contains(&log) => Ok(()),
            1 => Err(Error::invalid_input("the only log is 1")),
            last => {
                let others: Vec<_> = (1..last).map(|log| log.to_string()).collect();
                Err(Error::invalid_input(format!("the logs are {} and {last}", others.join(", "))))
            }
        }
    }

    /// The blocks that hold its events, if it keeps any.
    pub fn event_blocks(&self) -> impl Iterator<Item = &BlockInfo> {
        self.blocks.iter().filter(|block| block.topic == Topic::Records && block.name != WAVEFORM)
    }

    /// The block that captures its waveforms, if it has one.
    pub fn waveform(&self) -> Option<&BlockInfo> {
        self.blocks.iter().find(|block| block.name == WAVEFORM)
    }

    /// Every register, those of commands included.
    pub fn registers(&self) -> impl Iterator<Item = &Register> {
        let commands = self.commands.iter().map(|(_, register)| register);
        self.blocks.iter().flat_map(BlockInfo::registers).chain(commands)
    }

    /// The block called `name`. Letter case does not matter, and `-` is as good as `_`.
    ///
    /// Every model has the block `details`. Its names and units are
    /// [`Details::FIELDS`](super::Details::FIELDS).
    pub fn block(&self, name: &str) -> Result<&BlockInfo> {
        let all = || self.blocks.iter().chain([&*DETAILS]);
        let readable = || all().filter(|block| block.topic != Topic::Action);
        let wanted = plain(name);
        readable()
            .find(|block| block.name == wanted)
            .ok_or_else(|| Error::unknown_name("block", name, readable().map(|block| block.name)))
    }

    /// The register or command called `name`. The front of a name may be left out where the rest
    /// is unique, as in `ct1` for `settings.ct1`.
    pub fn register(&self, name: &str) -> Result<&Register> {
        find_register("register", name, &self.registers().collect::<Vec<_>>())
    }

    /// Checks that no two registers overlap or share a name, and that all are readable.
    pub fn check(&self) -> Result<()> {
        let (overlays, plain): (Vec<_>, Vec<_>) =
            self.blocks.iter().partition(|block| block.is_overlay);
        let mut registers: Vec<&Register> =
            plain.iter().flat_map(|block| block.registers()).collect();
        // Two blocks may both offer one register.
        let mut seen = std::collections::HashMap::new();
        registers.retain(|register| {
            let (block, field) = register.name().split_once('.').unwrap_or((register.name(), ""));
            let identity =
                (field, register.table(), register.span(), register.encoding(), register.scale());
            *seen.entry(identity).or_insert(block) == block
        });
        registers.iter().copied().cloned().collect::<Layout>().check(self.profile)?;
        for (command, trigger) in &self.commands {
            if let Some(setting) =
                registers.iter().find(|r| r.access() == Access::ReadWrite && r.overlaps(trigger))
            {
                let (setting, command) = (setting.name(), command.name);
                return Err(Error::invalid_input(format!(
                    "writing `{setting}` would set off `{command}`"
                )));
            }
        }

        for block in &self.blocks {
            for part in block.layout.by_table() {
                part.plan(self.profile, self.profile.max_read)?;
            }
        }
        for register in overlays.iter().flat_map(|block| block.registers()) {
            Layout::from_iter([register.clone()]).check(self.profile)?;
        }
        let mut names: Vec<&str> = self.registers().map(Register::name).collect();
        names.extend(self.blocks.iter().map(|block| -> &str { block.name }));
        names.sort_unstable();
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Error::invalid_input(format!("`{}` is declared twice", pair[0]))),
            None => Ok(()),
        }
    }

    /// Like [`register`](Self::register), preferring those that can be written.
    pub(super) fn writable(&self, name: &str) -> Result<&Register> {
        let writable: Vec<_> =
            self.registers().filter(|register| register.access() != Access::Read).collect();
        find_register("setting or command", name, &writable).map_err(|error| {
            match self.register(name) {
                Ok(register) => Error::invalid_input(format!("`{}` is read-only", register.name())),
                Err(_) => error,
            }
        })
    }
}

pub(super) fn plain(name: &str) -> String {
    name.trim().to_lowercase().replace('-', "_")
}

/// The register called `name` among some, by the rules of [`RegisterMap::register`]. The error
/// calls it `what`.
pub fn find_register<'a>(what: &str, name: &str, among: &[&'a Register]) -> Result<&'a Register> {
    let wanted = plain(name);
    if let Some(exact) = among.iter().find(|register| register.name() == wanted) {
        return Ok(exact);
    }
    let suffix = format!(".{wanted}");
    let matches: Vec<_> =
        among.iter().filter(|register| register.name().ends_with(&suffix)).collect();
    // `voltage.a` means the block's own, rather than one nested deeper in another.
    let depth = |register: &Register| register.name().matches('.').count();
    let least = matches.iter().map(|register| depth(register)).min();
    let nearest: Vec<_> =
        matches.iter().filter(|register| Some(depth(register)) == least).collect();
    match nearest[..] {
        [only] => Ok(only),
        [] => Err(Error::unknown_name(what, name, among.iter().map(|register| register.name()))),
        [first, second, ..] => Err(Error::invalid_input(format!("`{name}` is ambiguous"))
            .with_hint(format!("say `{}` or `{}`", first.name(), second.name()))),
    }
}
