//! Calling the methods of any driver through one trait object.

use crate::{
    Snapshot,
    driver::{
        Assignments, Assumed, Blocks, BoxFuture, Catalog, Details, EventFeed, IntervalFeed,
        IntervalQuery, LogFeed, RegisterMap, Since,
        catalog::{Method, Rules},
    },
    map::{Reading, Scales},
};

/// A driver and its catalog, with the driver's type hidden. `None` means that the driver lacks the method.
pub(super) trait Erased: Send + Sync {
    fn map(&self) -> &'static RegisterMap;
    fn snapshot(&self) -> BoxFuture<'_, Snapshot>;
    fn details(&self) -> Option<BoxFuture<'_, Details>>;
    fn read(&self, block: usize) -> Option<BoxFuture<'_, Vec<Reading>>>;
    fn read_together(&self, names: Vec<&'static str>) -> Option<BoxFuture<'_, Blocks>>;
    fn write(&self, block: usize, assignments: Assignments) -> Option<BoxFuture<'_, ()>>;
    fn check(&self, block: usize, assignments: Assignments) -> Option<BoxFuture<'_, ()>>;
    fn rules(&self, block: usize) -> Option<&Rules>;
    fn intervals(&self, query: IntervalQuery) -> Option<BoxFuture<'_, IntervalFeed>>;
    fn run(&self, command: usize) -> Option<BoxFuture<'_, ()>>;
    fn scales_after(&self, assumed: Assumed) -> Option<BoxFuture<'_, Scales>>;
    fn download(&self, log: u8, from: Option<u32>) -> Option<BoxFuture<'_, LogFeed>>;
    fn follow(&self, since: Since) -> Option<BoxFuture<'_, EventFeed>>;
}

/// A driver with the catalog that names its methods.
pub(super) struct Named<M: 'static> {
    pub meter: M,
    pub catalog: &'static Catalog<M>,
    pub snapshot: Method<M, Snapshot>,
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
        Some(self.catalog.methods.get(block)?.read.as_ref()?(&self.meter))
    }

    fn read_together(&self, names: Vec<&'static str>) -> Option<BoxFuture<'_, Blocks>> {
        Some(self.catalog.together?(&self.meter, names))
    }

    fn write(&self, block: usize, assignments: Assignments) -> Option<BoxFuture<'_, ()>> {
        Some(self.catalog.methods.get(block)?.write.as_ref()?(&self.meter, assignments))
    }

    fn check(&self, block: usize, assignments: Assignments) -> Option<BoxFuture<'_, ()>> {
        Some(self.catalog.methods.get(block)?.check?(&self.meter, assignments))
    }

    fn rules(&self, block: usize) -> Option<&Rules> {
        self.catalog.methods.get(block)?.rules.as_deref()
    }

    fn intervals(&self, query: IntervalQuery) -> Option<BoxFuture<'_, IntervalFeed>> {
        Some(self.catalog.intervals?(&self.meter, query))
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
