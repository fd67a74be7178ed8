//! Sharing one read of a meter among requests that come at about the same time.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::sync::watch;

use crate::serve::health::lock;

type Pending<T> = watch::Receiver<Option<Arc<T>>>;

#[derive(Debug)]
pub struct SharedReads<K, T>(Arc<Mutex<HashMap<K, Pending<T>>>>);

impl<K: Clone + Eq + Hash + Send + 'static, T: Send + Sync + 'static> SharedReads<K, T> {
    pub fn new() -> Self {
        Self(Arc::default())
    }

    /// The outcome of `read`, unless a read for `key` is under way or ended within `hold`.
    ///
    /// A read continues if its requests are dropped. Otherwise each reload of a page would restart it.
    /// `None` means that the read has panicked.
    pub async fn get(
        &self,
        key: K,
        hold: Duration,
        read: impl Future<Output = T> + Send + 'static,
    ) -> Option<Arc<T>> {
        let start = |key: &K| {
            let (sender, pending) = watch::channel(None);
            let (reads, key) = (self.0.clone(), key.clone());
            tokio::spawn(async move {
                sender.send_replace(Some(Arc::new(read.await)));
                tokio::time::sleep(hold).await;
                lock(&reads).remove(&key);
            });
            pending
        };
        let mut pending = lock(&self.0).entry(key).or_insert_with_key(start).clone();
        let outcome = pending.wait_for(Option::is_some).await.ok()?;
        Option::clone(&outcome)
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::{sleep, timeout};

    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[tokio::test(start_paused = true)]
    async fn a_read_outlasts_its_asker_and_holds_for_its_time() {
        let reads = SharedReads::new();
        let ask = |key: char, outcome: u8| {
            reads.get(key, 10 * SECOND, async move {
                sleep(2 * SECOND).await;
                outcome
            })
        };
        assert!(timeout(SECOND, ask('a', 1)).await.is_err());
        assert_eq!(ask('a', 2).await, Some(Arc::new(1)));
        assert_eq!(ask('b', 3).await, Some(Arc::new(3)));
        sleep(7 * SECOND).await;
        assert_eq!(ask('a', 4).await, Some(Arc::new(1)));
        sleep(2 * SECOND).await;
        assert_eq!(ask('a', 5).await, Some(Arc::new(5)));
    }
}
