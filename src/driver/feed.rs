//! Streams of records, intervals, events and samples.

use std::{
    fmt,
    pin::Pin,
    task::{Context, Poll},
};

use futures_core::Stream;
use tokio::{sync::mpsc, task::JoinSet};

use crate::client::BoxTask;

/// A stream that background tasks fill, a little ahead of the reader. Dropping it stops the tasks.
///
/// No meter is locked while an item waits to be taken. So you can use the same meter between items,
/// or in a `select!` beside [`next`](Self::next).
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let bus = wattbus::sim::Simulator::with(1, wattbus::Model::AcuvimII).connect().await?;
/// use wattbus::{Model, poll::Poller};
///
/// let every = std::time::Duration::from_secs(1);
/// let mut feed = Poller::new().add("incomer", Model::AcuvimII, bus.unit(1), every).start()?;
/// if let Some(sample) = feed.next().await {
///     println!("{}", sample.snapshot?);
/// }
/// feed.shutdown().await;
/// # Ok(()) }
/// ```
#[doc(alias = "stream")]
#[must_use = "dropping a feed stops it"]
pub struct Feed<T> {
    items: mpsc::Receiver<T>,
    tasks: JoinSet<()>,
}

/// The sending end of a [`Feed`].
pub type Outlet<T> = mpsc::Sender<T>;

impl<T: Send + 'static> Feed<T> {
    /// Starts one task that fills it. It must be called inside a tokio runtime.
    pub fn spawn<F>(fill: impl FnOnce(Outlet<T>) -> F) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        Self::spawn_many(1, |outlet, tasks| drop(tasks.spawn(Box::pin(fill(outlet)) as BoxTask)))
    }

    pub(crate) fn spawn_many(
        capacity: usize,
        spawn: impl FnOnce(Outlet<T>, &mut JoinSet<()>),
    ) -> Self {
        let (outlet, mut feed) = Self::channel(capacity);
        spawn(outlet, &mut feed.tasks);
        feed
    }

    /// A feed with no tasks of its own. Those that fill it must end when its outlet closes.
    pub(crate) fn channel(capacity: usize) -> (Outlet<T>, Self) {
        let (outlet, items) = mpsc::channel(capacity.max(1));
        (outlet, Self { items, tasks: JoinSet::new() })
    }

    /// The next item, or `None` at the end. Dropping the future loses nothing.
    #[doc = example!(AcuvimII:
        "let mut steps = wattbus::scan::Scan::new(bus.endpoint().clone()).units([1]).start()?;"
        "while let Some(step) = steps.next().await {"
        r#"    println!("{:?}", step?.finding);"#
        "}"
    )]
    pub async fn next(&mut self) -> Option<T> {
        self.items.recv().await
    }

    /// The same feed, with `convert` applied to each item.
    pub fn converted<U: Send + 'static>(
        mut self,
        convert: impl Fn(T) -> U + Send + 'static,
    ) -> Feed<U> {
        Feed::spawn(|outlet| async move {
            while let Some(item) = self.next().await {
                if outlet.send(convert(item)).await.is_err() {
                    return;
                }
            }
        })
    }

    /// Stops the feed, and returns once its tasks have ended.
    #[doc = example!(AcuvimII:
        "let steps = wattbus::scan::Scan::new(bus.endpoint().clone()).start()?;"
        "steps.shutdown().await;"
    )]
    pub async fn shutdown(mut self) {
        self.tasks.shutdown().await;
    }
}

impl<T> Stream for Feed<T> {
    type Item = T;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        self.items.poll_recv(context)
    }
}

impl<T> fmt::Debug for Feed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feed").field("waiting", &self.items.len()).finish()
    }
}

/// What a stream of consecutive items delivers: each item once, and a gap for lost items.
#[derive(Debug, Clone, PartialEq)]
pub enum Streamed<T> {
    /// The next item.
    Item(T),
    /// The meter no longer has the items before the next one.
    Gap(Gap),
}

impl<T> Streamed<T> {
    /// Converts an item. A gap stays as it is.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Streamed<U> {
        match self {
            Self::Item(item) => Streamed::Item(convert(item)),
            Self::Gap(gap) => Streamed::Gap(gap),
        }
    }
}

/// Items that were lost before they could be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Gap {
    /// The record number or index of the first one.
    pub first: u32,
    /// How many, unless the meter has restarted its numbering.
    pub count: Option<u32>,
}

impl Gap {
    /// `count` items from number `first` on, or an unknown number of them.
    pub fn new(first: u32, count: Option<u32>) -> Self {
        Self { first, count }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            Some(count) => write!(f, "{count} lost, from number {}", self.first),
            None => write!(f, "an unknown number lost, from number {}", self.first),
        }
    }
}
