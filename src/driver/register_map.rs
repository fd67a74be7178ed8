//! Everything that a model declares.

use std::{collections::HashSet, sync::LazyLock};

use super::details;
use crate::{
    Error, Result,
    map::{Access, Command, Effect, Layout, Profile, Register},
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
    /// Whether other blocks use the same addresses with another meaning.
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
#[doc = example!(plain:
    "for block in wattbus::Model::AcuvimII.map().blocks() {"
    r#"    println!("{}: {} registers", block.name(), block.registers().len());"#
    "}"
)]
#[derive(Debug, Clone)]
pub struct RegisterMap {
    pub(super) name: &'static str,
    pub(super) profile: &'static Profile,
    pub(super) blocks: Vec<BlockInfo>,
    pub(super) commands: Vec<(Command, Register)>,
    pub(super) logs: u8,
    /// Pairs of blocks or commands, of which the first is written before the second.
    pub(super) order: Vec<(&'static str, &'static str)>,
    pub(super) interval_lengths: &'static [&'static str],
    /// Blocks and registers that the driver keeps out of a settings file.
    pub(super) not_copied: Vec<&'static str>,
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

    /// Every block, apart from the `details` that all models have.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.blocks
    }

    /// Every command that takes no argument.
    pub fn commands(&self) -> impl Iterator<Item = Command> {
        self.commands.iter().map(|(command, _)| *command)
    }

    /// How many data logs the driver can read. [`AnyMeter::download_log`](super::AnyMeter::download_log)
    /// counts them from 1.
    pub fn logs(&self) -> u8 {
        self.logs
    }

    /// Checks that the driver can read the data log with this number.
    pub fn check_log(&self, log: u8) -> Result<()> {
        match self.logs {
            0 => Err(self.cannot_read("logs")),
            logs if (1..=logs).contains(&log) => Ok(()),
            1 => Err(Error::invalid_input("the only log is 1")),
            last => {
                let others: Vec<_> = (1..last).map(|log| log.to_string()).collect();
                Err(Error::invalid_input(format!("the logs are {} and {last}", others.join(", "))))
            }
        }
    }

    /// The error for `what`, such as "logs", if the driver lacks it. The meter itself may have it.
    pub fn cannot_read(&self, what: &str) -> Error {
        Error::invalid_input(format!(
            "wattbus cannot read the {what} of this model ({})",
            self.name
        ))
    }

    /// Whether `register` is a setting that can be copied to another meter of the same model.
    ///
    /// That excludes the link's settings, passwords, clocks, counters, outputs, and every setting
    /// whose change erases data.
    pub fn is_copyable(&self, register: &Register) -> bool {
        let name = register.name();
        let is_setting = |it: &BlockInfo| it.topic == Topic::Settings && is_under(name, it.name);
        (register.access(), register.effect()) == (Access::ReadWrite, Effect::None)
            && !(register.is_secret() || register.is_time() || register.table().holds_bits())
            && self.blocks.iter().any(is_setting)
            && !self.not_copied.iter().chain(&["clock"]).any(|path| is_under(name, path))
    }

    /// The blocks that hold the meter's events. There are none if the driver cannot read events.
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
    #[doc = example!(plain:
        r#"let energy = wattbus::Model::AcuvimII.map().block("energy")?;"#
        "assert_eq!(energy.registers()[0].span().address, 0x4048);"
    )]
    pub fn block(&self, name: &str) -> Result<&BlockInfo> {
        let all = || self.blocks.iter().chain([&*DETAILS]);
        let readable = || all().filter(|block| block.topic != Topic::Action);
        let wanted = plain(name);
        readable().find(|block| block.name == wanted).ok_or_else(|| {
            let names: Vec<&str> = readable().map(|block| block.name).collect();
            let list = format!("choose from {}", names.join(", "));
            let error = Error::unknown_name("block", name, names);
            match error.hint() {
                Some(hint) if hint != list => {
                    let hint = format!("{hint} Or {list}");
                    error.with_hint(hint)
                }
                _ => error.with_hint(list),
            }
        })
    }

    /// The register or command called `name`. The first parts of a name may be left out if the rest
    /// is unique, as in `ct1` for `settings.ct1`.
    #[doc = example!(plain:
        r#"assert_eq!(wattbus::Model::AcuvimII.map().register("ct1")?.name(), "settings.ct1");"#
    )]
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
        let mut seen = HashSet::new();
        let blocks = self.blocks.iter().map(|block| -> &str { block.name });
        match self.registers().map(Register::name).chain(blocks).find(|name| !seen.insert(*name)) {
            Some(name) => Err(Error::invalid_input(format!("`{name}` is declared twice"))),
            None => Ok(()),
        }
    }

    /// Like [`register`](Self::register), among the registers that can be written. The name of a
    /// block with only one such register, such as `clock`, stands for that register.
    pub(super) fn writable(&self, name: &str) -> Result<&Register> {
        let wanted = plain(name);
        let named = self.blocks.iter().filter(|block| block.name == wanted);
        let mut own = named.flat_map(BlockInfo::registers).filter(|it| it.access() != Access::Read);
        if let (Some(only), None) = (own.next(), own.next()) {
            return Ok(only);
        }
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

/// Whether `name` is `path`, or lies below it, as `settings.ct1` lies below `settings`.
pub(super) fn is_under(name: &str, path: &str) -> bool {
    name.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

pub(super) fn plain(name: &str) -> String {
    name.trim().to_lowercase().replace('-', "_")
}

/// Finds the register called `name` in `among`, by the rules of [`RegisterMap::register`]. `what`
/// is the word for it in an error, such as "setting".
pub fn find_register<'a>(what: &str, name: &str, among: &[&'a Register]) -> Result<&'a Register> {
    let wanted = plain(name);
    if let Some(exact) = among.iter().find(|register| register.name() == wanted) {
        return Ok(exact);
    }
    let suffix = format!(".{wanted}");
    let matches: Vec<_> =
        among.iter().filter(|register| register.name().ends_with(&suffix)).collect();
    // `voltage.a` means `measurements.voltage.a`, and not `max_min.max.voltage.a`.
    // A meter file's details lose against its other registers of the same name.
    let depth =
        |it: &Register| (is_under(it.name(), details::BLOCK), it.name().matches('.').count());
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
