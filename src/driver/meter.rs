//! What every driver implements.

use super::{Catalog, MeterOptions, Snapshot};
use crate::{Client, Result};

/// The trait of every driver. A meter whose driver implements it can be polled, simulated, and used
/// by name.
///
/// The [`driver`](super) module has the parts, and an example.
pub trait Meter: Clone + Send + Sync + 'static {
    /// Its blocks and commands by name.
    fn catalog() -> &'static Catalog<Self>;

    /// Checks that the device is this meter, and reads its ratios and modes.
    fn connect_with(
        client: Client,
        options: MeterOptions,
    ) -> impl Future<Output = Result<Self>> + Send;

    /// Reads what all meters have in common.
    fn snapshot(&self) -> impl Future<Output = Result<Snapshot>> + Send;
}

/// Implements [`Meter`] for a driver, and gives it the methods `connect` and `client`.
///
/// The driver has a [`Device`](crate::driver::Device) in a field called `device`, and the methods
/// `connect_with` and `snapshot`. The second argument is the function that builds its
/// [`Catalog`].
#[macro_export]
macro_rules! impl_meter {
    ($driver:ident, $catalog:path) => {
        impl $driver {
            /// Checks that the device is this model, and reads its ratios and modes.
            ///
            /// # Errors
            ///
            /// `WrongModel` if the device is another model. Any error of the link, such as
            /// `Timeout`.
            pub async fn connect(client: $crate::Client) -> $crate::Result<Self> {
                Self::connect_with(client, $crate::MeterOptions::default()).await
            }

            /// The client, for requests that the driver has no method for.
            pub fn client(&self) -> &$crate::Client {
                self.device.client()
            }
        }

        impl $crate::Meter for $driver {
            fn catalog() -> &'static $crate::driver::Catalog<Self> {
                static CATALOG: std::sync::OnceLock<$crate::driver::Catalog<$driver>> =
                    std::sync::OnceLock::new();
                CATALOG.get_or_init($catalog)
            }

            async fn connect_with(
                client: $crate::Client,
                options: $crate::MeterOptions,
            ) -> $crate::Result<Self> {
                Self::connect_with(client, options).await
            }

            async fn snapshot(&self) -> $crate::Result<$crate::Snapshot> {
                self.snapshot().await
            }
        }
    };
}
