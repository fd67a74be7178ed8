//! The table that links a model's block and command names to its driver's methods.

mod by_name;

use std::fmt;

use tokio::sync::oneshot;

use self::by_name::{arguments, assigning, checked, numbered, values_of, write_only};
use super::{
    Assumed, BlockInfo, BoxFuture, Details, EventFeed, IntervalFeed, IntervalQuery, LogFeed,
    RegisterMap, Since, Topic,
};
use crate::{
    Error, Result,
    map::{Block, Command, Layout, Leaf, Profile, Reading, Scales, Value},
};

/// A boxed closure to hand to a driver's `update_...` method.
pub type Edit<B> = Box<dyn FnOnce(&mut B) + Send>;

/// New values, by their names within a block.
pub type Assignments = Vec<(String, Value)>;

/// The readings of some blocks, each under the name of its block.
pub type Blocks = Vec<(&'static str, Vec<Reading>)>;

pub(super) type Method<M, T> = for<'a> fn(&'a M) -> BoxFuture<'a, T>;
type MethodWith<M, A> = for<'a> fn(&'a M, A) -> BoxFuture<'a, ()>;
type Together<M> = for<'a> fn(&'a M, Vec<&'static str>) -> BoxFuture<'a, Blocks>;
type Download<M> = for<'a> fn(&'a M, u8, Option<u32>) -> BoxFuture<'a, LogFeed>;
type Follow<M> = for<'a> fn(&'a M, Since) -> BoxFuture<'a, EventFeed>;
type ScalesAfter<M> = for<'a> fn(&'a M, Assumed) -> BoxFuture<'a, Scales>;
type Reader<M> = Box<dyn for<'a> Fn(&'a M) -> BoxFuture<'a, Vec<Reading>> + Send + Sync>;
type Values<M> = Box<dyn for<'a> Fn(&'a M) -> BoxFuture<'a, Vec<Value>> + Send + Sync>;
type Writer<M> = Box<dyn for<'a> Fn(&'a M, Assignments) -> BoxFuture<'a, ()> + Send + Sync>;
type ReadIntervals<M> = for<'a> fn(&'a M, IntervalQuery) -> BoxFuture<'a, IntervalFeed>;
pub(super) type Rules = dyn Fn(Vec<Value>) -> Result<()> + Send + Sync;

/// What the driver can do with one block.
pub(super) struct Methods<M> {
    pub read: Option<Reader<M>>,
    pub write: Option<Writer<M>>,
    pub check: Option<MethodWith<M, Assignments>>,
    pub rules: Option<Box<Rules>>,
}

/// A driver's blocks and commands by name, each with the method that serves it.
///
/// [`AnyMeter`](super::AnyMeter) calls those methods, so access by name has the same checks as the
/// typed driver. Methods that speak of "the last block" apply to the block that was added last.
#[must_use]
pub struct Catalog<M> {
    map: RegisterMap,
    /// In the same order as the map's blocks.
    pub(super) methods: Vec<Methods<M>>,
    /// In the same order as the map's commands.
    pub(super) commands: Vec<Method<M, ()>>,
    pub(super) details: Option<Method<M, Details>>,
    pub(super) together: Option<Together<M>>,
    pub(super) download: Option<Download<M>>,
    pub(super) follow: Option<Follow<M>>,
    pub(super) intervals: Option<ReadIntervals<M>>,
    pub(super) scales: Option<ScalesAfter<M>>,
}

impl<M: Sync + 'static> Catalog<M> {
    /// An empty catalog for the model called `name`.
    pub fn new(name: &'static str, profile: &'static Profile) -> Self {
        let map = RegisterMap {
            name,
            profile,
            blocks: Vec::new(),
            commands: Vec::new(),
            logs: 0,
            order: Vec::new(),
            interval_lengths: &[],
            not_copied: Vec::new(),
        };
        Self {
            map,
            methods: Vec::new(),
            commands: Vec::new(),
            details: None,
            together: None,
            download: None,
            follow: None,
            intervals: None,
            scales: None,
        }
    }

    /// The blocks, registers and commands that have been added.
    pub fn map(&self) -> &RegisterMap {
        &self.map
    }

    /// Adds a block of values.
    pub fn block<B: Block>(self, name: &'static str, read: Method<M, B>) -> Self {
        self.block_at(name, 0, read)
    }

    /// Adds a block of settings.
    pub fn settings<B: Block>(
        self,
        name: &'static str,
        read: Method<M, B>,
        update: MethodWith<M, Edit<B>>,
    ) -> Self {
        self.block(name, read).about(Topic::Settings).updated_by(update)
    }

    /// Has `read` fill the block `details`. Without it, that block has no values.
    pub fn details(self, read: Method<M, Details>) -> Self {
        Self { details: Some(read), ..self }
    }

    /// Adds a command.
    #[inline(never)]
    pub fn command(mut self, command: Command, run: Method<M, ()>) -> Self {
        self.map.commands.push((command, command.register()));
        self.commands.push(run);
        self
    }

    /// Adds `count` data logs. `download` gets the number of the log, counted from 1, and the number
    /// of the first record that is wanted.
    pub fn logs(mut self, count: u8, download: Download<M>) -> Self {
        self.map.logs = count;
        Self { download: Some(download), ..self }
    }

    /// Lets `follow` deliver new events, for a meter that numbers them. Without it, the blocks of
    /// records are read repeatedly and compared.
    pub fn events_followed_by(self, follow: Follow<M>) -> Self {
        Self { follow: Some(follow), ..self }
    }

    /// Adds a block of values that lies `base` registers further up than it is declared.
    #[inline(never)]
    pub fn block_at<B: Block>(self, name: &'static str, base: u16, read: Method<M, B>) -> Self {
        self.block_of_values(name, B::layout(), base, Box::new(move |meter| values_of(read(meter))))
    }

    /// The part of adding a block that is the same for every type of block.
    #[inline(never)]
    fn block_of_values(
        self,
        name: &'static str,
        layout: &'static Layout,
        base: u16,
        values: Values<M>,
    ) -> Self {
        self.listing(name, &layout.placed("", base), move |meter| {
            let values = values(meter);
            Box::pin(async move { Ok(layout.placed("", base).readings_of(values.await?)) })
        })
    }

    /// Adds a ring buffer of records. `read` returns them oldest first, so they have no addresses.
    pub fn records<Ring: Block, R: Block>(
        self,
        name: &'static str,
        read: Method<M, Vec<R>>,
    ) -> Self {
        self.listing(name, Ring::layout(), move |meter| {
            Box::pin(async move {
                let mut readings = Vec::new();
                for (index, record) in read(meter).await?.iter().enumerate() {
                    readings.append(&mut numbered(record.readings(), index + 1));
                }
                Ok(readings)
            })
        })
        .about(Topic::Records)
    }

    /// Adds a block whose readings the driver lists itself.
    pub fn listing(
        self,
        name: &'static str,
        layout: &Layout,
        read: impl for<'a> Fn(&'a M) -> BoxFuture<'a, Vec<Reading>> + Send + Sync + 'static,
    ) -> Self {
        self.entry(name, Topic::Values, layout.placed(name, 0), Some(Box::new(read)))
    }

    /// Adds a command whose arguments are the fields of `B`, all of which must be given.
    pub fn action<B: Block>(self, name: &'static str, run: MethodWith<M, B>) -> Self {
        self.entry(name, Topic::Action, write_only(name, B::layout()), None).written_by(
            move |meter, given| {
                Box::pin(async move {
                    run(meter, Layout::build(arguments(name, B::layout(), &given)?)?).await
                })
            },
        )
    }

    #[inline(never)]
    fn entry(
        mut self,
        name: &'static str,
        topic: Topic,
        layout: Layout,
        read: Option<Reader<M>>,
    ) -> Self {
        self.map.blocks.push(BlockInfo { name, topic, layout, is_overlay: false });
        self.methods.push(Methods { read, write: None, check: None, rules: None });
        self
    }

    /// Lets the last block be changed through an `update_...` method.
    pub fn updated_by<B: Block>(self, update: MethodWith<M, Edit<B>>) -> Self {
        self.written_by(move |meter, assignments| {
            let (report, outcome) = oneshot::channel();
            checked(update(meter, assigning(assignments, report)), outcome)
        })
    }

    /// Lets the last block be changed by `write`, for a block with no `update_...` method.
    pub fn written_by(
        self,
        write: impl for<'a> Fn(&'a M, Assignments) -> BoxFuture<'a, ()> + Send + Sync + 'static,
    ) -> Self {
        self.with_writer(Box::new(write))
    }

    #[inline(never)]
    fn with_writer(mut self, write: Writer<M>) -> Self {
        if let Some(methods) = self.methods.last_mut() {
            methods.write = Some(write);
        }
        self
    }

    /// Has [`AnyMeter::prepare`](super::AnyMeter::prepare) call `check` with the values for the last
    /// block, changed or not. It may read the meter, to refuse what this firmware does not take.
    pub fn checked_by(mut self, check: MethodWith<M, Assignments>) -> Self {
        self.methods.last_mut().into_iter().for_each(|methods| methods.check = Some(check));
        self
    }

    /// Declares the rules between the fields of the last block, whose type is `B`. A settings file
    /// is checked against them before the first write. The driver's own method must check them too.
    pub fn with_rules<B: Block>(mut self, rules: fn(&B) -> Result<()>) -> Self {
        if let Some(methods) = self.methods.last_mut() {
            methods.rules = Some(Box::new(move |values| rules(&Layout::build(values)?)));
        }
        self
    }

    /// Keeps these blocks or registers, given by their full names, out of a settings file. This is
    /// for what [`RegisterMap::is_copyable`] cannot tell from the declaration, such as a test mode.
    pub fn not_copied(mut self, names: &[&'static str]) -> Self {
        self.map.not_copied.extend(names);
        self
    }

    /// Says that the meter averages over intervals of these `lengths`, which `read` delivers.
    pub fn intervals(mut self, lengths: &'static [&'static str], read: ReadIntervals<M>) -> Self {
        self.map.interval_lengths = lengths;
        Self { intervals: Some(read), ..self }
    }

    /// Lets [`AnyMeter::prepare`](super::AnyMeter::prepare) check and round values that ratios
    /// scale. `scales` calls [`Device::scales_after`](super::Device::scales_after).
    pub fn scaled_by(self, scales: ScalesAfter<M>) -> Self {
        Self { scales: Some(scales), ..self }
    }

    /// Says that the block or command `first` is written before `then`, where both are named at once.
    ///
    /// Three rules apply without being listed. Ratios and modes are written before the values that
    /// they scale. An erasing command, such as `clear_energy`, runs before a block whose name ends in
    /// the same word, such as `energy`. Changes to the link are written last.
    pub fn written_in_order(mut self, first: &'static str, then: &'static str) -> Self {
        self.map.order.push((first, then));
        self
    }

    /// When several blocks are asked for at once, `read` gets all of their names first. It returns
    /// those that must come from one moment, and the others are read one by one.
    pub fn read_together(self, read: Together<M>) -> Self {
        Self { together: Some(read), ..self }
    }

    /// Sets the topic of the last block.
    #[inline(never)]
    pub fn about(mut self, topic: Topic) -> Self {
        self.map.blocks.last_mut().into_iter().for_each(|block| block.topic = topic);
        self
    }

    /// Says that the last block shares its addresses with others, so that the overlap is no mistake.
    pub fn overlay(mut self) -> Self {
        self.map.blocks.last_mut().into_iter().for_each(|block| block.is_overlay = true);
        self
    }
}

/// The states given to outputs such as `relay.3`, by the number that ends each name.
pub fn assigned_states(assignments: &Assignments) -> Vec<(u8, bool)> {
    let state = |(name, value): &(String, Value)| {
        Some((name.rsplit('.').next()?.parse().ok()?, *value == Value::Bool(true)))
    };
    assignments.iter().filter_map(state).collect()
}

/// The time given to a clock. [`NewTime`](super::NewTime) is more exact when the time is "now".
pub fn assigned_time<T: Leaf>(assignments: &Assignments) -> Result<T> {
    let time = assignments.iter().rev().find_map(|(_, value)| T::from_value(value));
    time.ok_or_else(|| Error::invalid_input("a clock needs a time"))
}

impl<M> fmt::Debug for Catalog<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Catalog({})", self.map.name)
    }
}
