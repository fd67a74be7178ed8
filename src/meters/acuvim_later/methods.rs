//! The methods that both drivers have word for word.

/// Gives a driver with a `Device<Modes>` those methods, and `shared_blocks` for its catalog.
macro_rules! shared_methods {
    ($driver:ident) => {
        const _: () = {
            use jiff::civil::DateTime;
            use $crate::{
                Ratios, Result,
                driver::{Catalog, OrLacking, Topic, assigned_time},
                meters::{
                    acuvim::clock,
                    acuvim_ii::{CLOCK, Clock, Harmonics, SequenceComponents, UpperHarmonics},
                    acuvim_later::Settings,
                },
            };

            impl $driver {
                /// The ratios that secondary-side values are scaled by.
                pub async fn ratios(&self) -> Result<Ratios> {
                    Ok(self.device.scaling().await?.scaling.ratios)
                }

                /// Reads harmonics 2 to 31.
                pub async fn harmonics(&self) -> Result<Harmonics> {
                    self.device.read().await.or_lacking("not every variant measures harmonics")
                }

                /// Reads harmonics 32 to 63.
                pub async fn upper_harmonics(&self) -> Result<UpperHarmonics> {
                    self.device.read().await.or_lacking("not every variant measures this far")
                }

                /// Reads the symmetrical components.
                pub async fn sequence_components(&self) -> Result<SequenceComponents> {
                    self.device.read().await.or_lacking("not every variant works these out")
                }

                /// Reads the system settings.
                pub async fn settings(&self) -> Result<Settings> {
                    self.device.read().await
                }

                /// Reads the clock. It is `None` if it holds no date.
                pub async fn clock(&self) -> Result<Option<DateTime>> {
                    let procedure = |session, _| async move { clock::read(&session, CLOCK).await };
                    self.device.reading(procedure).await
                }

                /// Sets the date and time. The weekday, whose codes are unknown, is not written.
                pub async fn set_clock(&self, time: DateTime) -> Result<()> {
                    let set =
                        |session, _| async move { clock::set(&session, CLOCK, time, &[]).await };
                    self.device.changing("clock.time", set).await
                }

                fn shared_blocks(catalog: Catalog<Self>) -> Catalog<Self> {
                    catalog
                        .block("harmonics", |meter| Box::pin(meter.harmonics()))
                        .block("upper_harmonics", |meter| Box::pin(meter.upper_harmonics()))
                        .block("sequence_components", |meter| Box::pin(meter.sequence_components()))
                        .block("settings", |meter| Box::pin(meter.settings()))
                        .about(Topic::Settings)
                        .block("clock", |meter| {
                            Box::pin(async { Ok(Clock { time: meter.clock().await? }) })
                        })
                        .about(Topic::Settings)
                        .written_by(|meter, given| {
                            Box::pin(async move { meter.set_clock(assigned_time(&given)?).await })
                        })
                }
            }
        };
    };
}
pub(crate) use shared_methods;
