//! A meter whose model is known only at run time.

mod change;
mod order;
mod write;

use std::{fmt, sync::Arc};

pub use self::change::Change;
use super::{
    Assignments, Assumed, BlockInfo, Blocks, BoxFuture, Catalog, Details, EventFeed, LogFeed,
    RegisterMap, Since, Topic, catalog::Method, details, register_map::plain,
};
use crate::{
    Error, ErrorKind, Meter, Result, Snapshot,
    map::{Reading, Scales},
};

/// Any driver, with its blocks, settings and commands by name.
///
/// It comes from [`Model::connect`](crate::Model::connect), or from a driver with `into()`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let name = wattbus::Model::ALL[0].name();
/// # let bus = wattbus::sim::Simulator::with(1, name.parse()?).connect().await?;
/// let model = wattbus::Registry::new().get(name)?;
/// let meter = model.connect(bus.unit(1)).await?;
///
/// let changes = meter.prepare([("ct1", "800 A")]).await?;
/// meter.apply(&changes).await?;
/// assert_eq!(meter.get("ct1").await?[0].to_string(), "settings.ct1 = 800 A");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct AnyMeter(Arc<dyn Erased>);

trait Erased: Send + Sync {
    fn map(&self) -> &'static RegisterMap;
    fn snapshot(&self) -> BoxFuture<'_, Snapshot>;
    fn details(&self) -> Option<BoxFuture<'_, Details>>;
    fn read(&self, block: usize) -> Option<BoxFuture<'_, Vec<Reading>>>;
    fn read_together(&self, names: Vec<&'static str>) -> Option<BoxFuture<'_, Blocks>>;
    fn write(&self, block: usize, assignments: Assignments) -> Option<BoxFuture<'_, ()>>;
    fn run(&self, command: usize) -> Option<BoxFuture<'_, ()>>;
    fn scales_after(&self, assumed: Assumed) -> Option<BoxFuture<'_, Scales>>;
    fn download(&self, log: u8, from: Option<u32>) -> Option<BoxFuture<'_, LogFeed>>;
    fn follow(&self, since: Since) -> Option<BoxFuture<'_, EventFeed>>;
}

/// A driver with the catalog that names its methods.
struct Named<M: 'static> {
    meter: M,
    catalog: &'static Catalog<M>,
    snapshot: Method<M, Snapshot>,
}

impl<M: Send + Sync> Erased for Named<M> {
    fn map(&self) -> &'static RegisterMap {
        self.catalog.map()
    }

    fn snapshot(&self) -> BoxFuture<'_, Snapshot> {
        (self.snapshot)(&self.meter)
    }

    fn details(&self) -> Option<BoxFuture<'_, Details>> {
        Some(self.catalog.details?(&self.meter))
    }

    fn read(&self, block: usize) -> Option<BoxFuture<'_, Vec<Reading>>> {
        Some(self.catalog.methods.get(block)?.0.as_ref()?(&self.meter))
    }

    fn read_together(&self, names: Vec<&'static str>) -> Option<BoxFuture<'_, Blocks>> {
        Some(self.catalog.together?(&self.meter, names))
    }

    fn write(&self, block: usize, assignments: Assignments) -> Option<BoxFuture<'_, ()>> {
        Some(self.catalog.methods.get(block)?.1.as_ref()?(&self.meter, assignments))
    }

    fn run(&self, command: usize) -> Option<BoxFuture<'_, ()>> {
        Some(self.catalog.commands.get(command)?(&self.meter))
    }

    fn scales_after(&self, assumed: Assumed) -> Option<BoxFuture<'_, Scales>> {
        Some(self.catalog.scales?(&self.meter, assumed))
    }

    fn download(&self, log: u8, from: Option<u32>) -> Option<BoxFuture<'_, LogFeed>> {
        Some(self.catalog.download?(&self.meter, log, from))
    }

    fn follow(&self, since: Since) -> Option<BoxFuture<'_, EventFeed>> {
        Some(self.catalog.follow?(&self.meter, since))
    }
}

impl<M: Meter> From<M> for AnyMeter {
    fn from(meter: M) -> Self {
        Self::new(meter, M::catalog(), |meter| Box::pin(meter.snapshot()))
    }
}

impl AnyMeter {
    /// For a driver whose catalog is built at run time, and which therefore is no [`Meter`].
    pub fn new<M: Send + Sync>(
        meter: M,
        catalog: &'static Catalog<M>,
        snapshot: Method<M, Snapshot>,
    ) -> Self {
        Self(Arc::new(Named { meter, catalog, snapshot }))
    }

    /// The model's name, blocks and registers.
    pub fn map(&self) -> &'static RegisterMap {
        self.0.map()
    }

    /// Reads what all meters have in common.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        self.0.snapshot().await
    }

    /// Reads neutral current, THD, demand and energy by phase. See [`Details`] for an example.
    pub async fn details(&self) -> Result<Details> {
        Ok(Details::from_readings(&self.read_alone(details::BLOCK).await?))
    }

    /// Reads the block called `name`.
    pub async fn read_block(&self, name: &str) -> Result<Vec<Reading>> {
        self.read_blocks(&[name]).await
    }

    /// Reads several blocks. Where a meter reports by intervals, they come from the same one.
    pub async fn read_blocks(&self, names: &[&str]) -> Result<Vec<Reading>> {
        let blocks = names.iter().map(|name| self.map().block(name)).collect::<Result<Vec<_>>>()?;
        let wants_details = blocks.iter().any(|block| block.name == details::BLOCK);
        let mut readings = self.read(blocks, false).await?;
        if wants_details {
            add_lacking_details(&mut readings);
        }
        Ok(readings)
    }

    /// Reads every block of values and settings, passing over those that this variant lacks.
    pub async fn read_all(&self) -> Result<Vec<Reading>> {
        let is_wanted = |block: &&BlockInfo| matches!(block.topic, Topic::Values | Topic::Settings);
        self.read(self.map().blocks().iter().filter(is_wanted).collect(), true).await
    }

    /// Reads a block, a part of one such as `measurements.voltage`, or one register.
    pub async fn get(&self, name: &str) -> Result<Vec<Reading>> {
        self.get_all(&[name]).await
    }

    /// Like [`get`](Self::get) for several names, whose blocks are read once and together, as by
    /// [`read_blocks`](Self::read_blocks).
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

    /// Downloads data log number `log`, from the record numbered `from` or else the oldest.
    pub async fn download_log(&self, log: u8, from: Option<u32>) -> Result<LogFeed> {
        self.map().check_log(log)?;
        self.0.download(log, from).ok_or_else(|| Error::invalid_input("it has no logs"))?.await
    }

    pub(super) fn own_follower(&self, since: Since) -> Option<BoxFuture<'_, EventFeed>> {
        self.0.follow(since)
    }

    async fn read(&self, blocks: Vec<&BlockInfo>, pass_over_lacking: bool) -> Result<Vec<Reading>> {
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
                Err(error) if pass_over_lacking && error.kind() == ErrorKind::Unsupported => {
                    tracing::debug!(block = block.name, %error, "passed over");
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
        let inside_blocks = self.blocks().iter().map(|block| format!("{}.{wanted}", block.name));
        // Only in full, so that a short name keeps meaning one of the model's own registers.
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

fn is_under(name: &str, path: &str) -> bool {
    name.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

impl fmt::Debug for AnyMeter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AnyMeter({})", self.map().name())
    }
}
