//! A meter whose model is known only at run time.

mod change;
mod erased;
mod intervals;
mod order;
mod prepare;
mod write;

use std::{fmt, sync::Arc};

pub use self::change::Change;
use self::erased::{Erased, Named};
use super::{
    BlockInfo, BoxFuture, Catalog, Details, EventFeed, LogFeed, RegisterMap, Since, Topic,
    catalog::Method,
    details,
    register_map::{is_under, plain},
};
use crate::{Error, ErrorKind, Meter, Result, Snapshot, map::Reading};

/// Any driver, with its blocks, settings and commands by name.
///
/// Use it when the model is known only at run time, or when names come from a user. Get one from
/// [`Model::connect`](crate::Model::connect), or from a typed driver with `into()`. Clones are
/// cheap, and share the connection.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
/// let model = wattbus::Registry::new().get("acuvim-ii")?;
/// let meter = model.connect(bus.unit(1)).await?;
///
/// let changes = meter.prepare([("ct1", "800 A")]).await?;
/// meter.apply(&changes).await?;
/// assert_eq!(meter.get("ct1").await?[0].to_string(), "settings.ct1 = 800 A");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct AnyMeter(Arc<dyn Erased>);

impl<M: Meter> From<M> for AnyMeter {
    fn from(meter: M) -> Self {
        Self::new(meter, M::catalog(), |meter| Box::pin(meter.snapshot()))
    }
}

impl AnyMeter {
    /// For driver authors: wraps a driver whose catalog is built at run time, so that it cannot
    /// implement [`Meter`].
    pub fn new<M: Send + Sync>(
        meter: M,
        catalog: &'static Catalog<M>,
        snapshot: Method<M, Snapshot>,
    ) -> Self {
        Self(Arc::new(Named { meter, catalog, snapshot }))
    }

    /// The model's name, blocks and registers.
    #[doc = example!(any AcuvimII: r#"assert_eq!(meter.map().name(), "acuvim-ii");"#)]
    pub fn map(&self) -> &'static RegisterMap {
        self.0.map()
    }

    /// Reads voltages, currents, powers, frequency and energy, in the same form for every model.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::Model::AcuvimII.connect(bus.unit(1)).await?;
    /// let snapshot = meter.snapshot().await?;
    /// if let Some(power) = snapshot.active_power_total {
    ///     println!("{power}");
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// Any error of the link, such as `Timeout`. `WrongModel` if the meter's ratios or modes are no
    /// longer valid, and `InvalidData` if its values cannot be trusted, as while it starts up.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        self.0.snapshot().await
    }

    /// Reads neutral current, THD, demand and energy by phase. See [`Details`] for an example.
    #[doc = example!(any AcuvimII: "let distortion = meter.details().await?.current_thd.a;")]
    pub async fn details(&self) -> Result<Details> {
        Ok(Details::from_readings(&self.read_alone(details::BLOCK).await?))
    }

    /// Reads the block called `name`. [`RegisterMap::blocks`] lists the blocks.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::Model::AcuvimII.connect(bus.unit(1)).await?;
    /// for reading in meter.read_block("energy").await? {
    ///     println!("{reading}"); // energy.active_import = 50073100 Wh
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` for an unknown name, and `Unsupported` if this variant of the meter lacks the
    /// block. Otherwise the same as [`snapshot`](Self::snapshot).
    pub async fn read_block(&self, name: &str) -> Result<Vec<Reading>> {
        self.read_blocks(&[name]).await
    }

    /// Reads several blocks, with the errors of [`read_block`](Self::read_block). If the meter
    /// averages over intervals, the blocks come from the same interval.
    #[doc = example!(any AcuvimII:
        r#"let readings = meter.read_blocks(&["measurements", "energy"]).await?;"#
    )]
    pub async fn read_blocks(&self, names: &[&str]) -> Result<Vec<Reading>> {
        let blocks = names.iter().map(|name| self.map().block(name)).collect::<Result<Vec<_>>>()?;
        let wants_details = blocks.iter().any(|block| block.name == details::BLOCK);
        let mut readings = self.read(blocks, false).await?;
        if wants_details {
            add_lacking_details(&mut readings);
        }
        Ok(readings)
    }

    /// Reads every block of values and settings. Blocks that this variant of the meter lacks are
    /// skipped.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::Model::AcuvimII.connect(bus.unit(1)).await?;
    /// let readings = meter.read_all().await?;
    /// assert!(readings.iter().any(|reading| reading.name == "settings.ct1"));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The same as [`snapshot`](Self::snapshot).
    pub async fn read_all(&self) -> Result<Vec<Reading>> {
        let is_wanted = |block: &&BlockInfo| matches!(block.topic, Topic::Values | Topic::Settings);
        self.read(self.map().blocks().iter().filter(is_wanted).collect(), true).await
    }

    /// Reads a block, a part of one such as `measurements.voltage`, or one register.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::Model::AcuvimII.connect(bus.unit(1)).await?;
    /// assert_eq!(meter.get("measurements.voltage").await?.len(), 3);
    /// assert_eq!(meter.get("ct1").await?[0].value.as_f64(), Some(600.0));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The same as [`read_block`](Self::read_block).
    pub async fn get(&self, name: &str) -> Result<Vec<Reading>> {
        self.get_all(&[name]).await
    }

    /// Like [`get`](Self::get), for several names. Each block is read only once, as by
    /// [`read_blocks`](Self::read_blocks).
    #[doc = example!(any AcuvimII:
        r#"let readings = meter.get_all(&["pt1", "ct1"]).await?;"#
        r#"assert_eq!(readings[1].name, "settings.ct1");"#
    )]
    pub async fn get_all(&self, names: &[&str]) -> Result<Vec<Reading>> {
        let paths = names.iter().map(|name| self.map().path(name)).collect::<Result<Vec<_>>>()?;
        let mut blocks = Vec::new();
        for block in paths.iter().filter_map(|path| path.split('.').next()) {
            if !blocks.contains(&block) {
                blocks.push(block);
            }
        }
        let all = self.read_blocks(&blocks).await?;
        let under = |path| all.iter().filter(move |reading| is_under(&reading.name, path));
        // A whole block may be empty, as a ring of records is at first.
        let is_lacking = |path| str::contains(path, '.') && under(path).next().is_none();
        match paths.iter().find(|path| is_lacking(path)) {
            Some(path) => {
                Err(Error::new(ErrorKind::Unsupported, format!("this meter has no `{path}`")))
            }
            None => Ok(paths.iter().flat_map(|path| under(path)).cloned().collect()),
        }
    }

    /// Downloads data log number `log`, counted from 1. It starts at the record numbered `from`, or
    /// else at the oldest.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
    /// # let meter = wattbus::Model::AcuvimII.connect(bus.unit(1)).await?;
    /// use wattbus::driver::Streamed;
    ///
    /// let mut records = meter.download_log(1, None).await?;
    /// while let Some(item) = records.next().await {
    ///     match item? {
    ///         Streamed::Item(record) => println!("{:?}: {}", record.time, record.readings[0]),
    ///         Streamed::Gap(gap) => eprintln!("{gap}"),
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the driver cannot read a log of this number. A download selects the log by
    /// a write, so a read-only gateway answers with `Exception::IllegalFunction`.
    pub async fn download_log(&self, log: u8, from: Option<u32>) -> Result<LogFeed> {
        self.map().check_log(log)?;
        self.0.download(log, from).ok_or_else(|| self.map().cannot_read("logs"))?.await
    }

    pub(super) fn own_follower(&self, since: Since) -> Option<BoxFuture<'_, EventFeed>> {
        self.0.follow(since)
    }

    async fn read(&self, blocks: Vec<&BlockInfo>, skip_lacking: bool) -> Result<Vec<Reading>> {
        let mut together =
            match self.0.read_together(blocks.iter().map(|block| block.name).collect()) {
                Some(read) => read.await?,
                None => Vec::new(),
            };
        let mut readings = Vec::new();
        for block in blocks {
            let outcome = match together.iter().position(|(name, _)| *name == block.name) {
                Some(index) => Ok(together.swap_remove(index).1),
                None => self.read_alone(block.name).await,
            };
            match outcome {
                Ok(read) => {
                    readings.extend(read.into_iter().map(|reading| reading.under(block.name)))
                }
                Err(error) if skip_lacking && error.kind() == ErrorKind::Unsupported => {
                    tracing::debug!(block = block.name, %error, "skipped");
                }
                Err(error) => return Err(error),
            }
        }
        Ok(readings)
    }

    async fn read_alone(&self, name: &str) -> Result<Vec<Reading>> {
        let index = self.map().blocks().iter().position(|block| block.name == name);
        if index.is_none() && name == details::BLOCK {
            let details = match self.0.details() {
                Some(read) => read.await?,
                None => Details::default(),
            };
            return Ok(details.readings());
        }
        let read = index.and_then(|index| self.0.read(index));
        read.ok_or_else(|| Error::invalid_input(format!("`{name}` cannot be read")))?.await
    }
}

impl RegisterMap {
    /// The full name of the block, part of a block, or register that `name` stands for.
    pub fn path(&self, name: &str) -> Result<String> {
        let wanted = plain(name);
        let has = |path: &str| {
            self.blocks().iter().flat_map(BlockInfo::registers).any(|r| is_under(r.name(), path))
        };
        // Some blocks are not read from registers, so only a read can tell which names they have.
        let mut unlisted = self.blocks().iter().filter(|block| block.registers().is_empty());
        if unlisted.any(|block| is_under(&wanted, block.name)) {
            return Ok(wanted);
        }
        let inside_blocks = self.blocks().iter().map(|block| format!("{}.{wanted}", block.name));
        // A detail must be named in full, so that a short name always means one of the model's own
        // registers.
        let is_detail = |path: &String| {
            let mut names = Details::FIELDS.iter().map(|it| format!("{}.{}", details::BLOCK, it.0));
            names.any(|name| is_under(&name, path))
        };
        let own = [wanted.clone()].into_iter().chain(inside_blocks).find(|path| has(path));
        match own.or_else(|| Some(wanted.clone()).filter(is_detail)) {
            Some(path) => Ok(path),
            None => {
                self.register(name).map(|register| register.name().to_owned()).map_err(|error| {
                    let near_a_block = self.block(name).err().filter(|_| error.hint().is_none());
                    near_a_block.unwrap_or(error)
                })
            }
        }
    }
}

/// A meter file declares only the details that its meter has. The others follow them, with no value.
fn add_lacking_details(readings: &mut Vec<Reading>) {
    let last = readings.iter().rposition(|reading| is_under(&reading.name, details::BLOCK));
    let end = last.map_or(readings.len(), |last| last + 1);
    let is_taken = |name: &str| {
        readings.iter().any(|own| is_under(name, &own.name) || is_under(&own.name, name))
    };
    let all = Details::default().readings().into_iter().map(|it| it.under(details::BLOCK));
    let lacking: Vec<_> = all.filter(|reading| !is_taken(&reading.name)).collect();
    readings.splice(end..end, lacking);
}

impl fmt::Debug for AnyMeter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AnyMeter({})", self.map().name())
    }
}
