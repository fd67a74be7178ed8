//! The methods that are the same in both drivers.

/// Gives a driver with a `Device<Modes>` those methods, and `shared_blocks` for its catalog.
///
/// The driver has a method `is_identified`, and its file imports its `Measurements` and `Energy`.
macro_rules! shared_methods {
    ($driver:ident) => {
        const _: () = {
            use jiff::civil::DateTime;
            use $crate::{
                Ratios, Result,
                driver::{Catalog, NewTime, OrLacking, Topic},
                meters::{
                    acuvim::{clearing::only, clock},
                    acuvim_ii::{
                        CLOCK, Clock, Harmonics, SequenceComponents, UpperHarmonics,
                        commands::{CLEAR_DEMAND, CLEAR_ENERGY, CLEAR_MAX_MIN, CLEAR_RUN_TIME},
                    },
                    acuvim_later::{
                        Settings,
                        changing::{self, CLEAR_ALARM_RECORDS},
                    },
                },
            };

            impl $driver {
                /// The ratios that secondary-side values are scaled by.
                #[doc = example!($driver:
                    "let ratios = meter.ratios().await?;"
                    r#"println!("CT {} / {}", ratios.ct1, ratios.ct2);"#
                )]
                pub async fn ratios(&self) -> Result<Ratios> {
                    Ok(self.device.scaling().await?.scaling.ratios)
                }

                /// Reads harmonics 2 to 31.
                #[doc = example!($driver: "let fifth = meter.harmonics().await?.current.a[5];")]
                pub async fn harmonics(&self) -> Result<Harmonics> {
                    self.device.read().await.or_lacking("not every variant measures harmonics")
                }

                /// Reads harmonics 32 to 63.
                #[doc = example!($driver:
                    "let order_35 = meter.upper_harmonics().await?.current.a[35];"
                )]
                pub async fn upper_harmonics(&self) -> Result<UpperHarmonics> {
                    self.device.read().await.or_lacking("not every variant measures this far")
                }

                /// Reads the symmetrical components.
                #[doc = example!($driver:
                    "let negative = meter.sequence_components().await?.voltage.negative.magnitude();"
                )]
                pub async fn sequence_components(&self) -> Result<SequenceComponents> {
                    self.device.read().await.or_lacking("not every variant has these")
                }

                /// Reads the system settings.
                #[doc = example!($driver: "let ct_primary = meter.settings().await?.ct1;")]
                pub async fn settings(&self) -> Result<Settings> {
                    self.device.read().await
                }

                /// Changes the settings that `change` alters, and reads them back. A new
                /// `energy_mode` may clear the energy counters.
                #[doc = example!($driver:
                    "let ct1 = wattbus::units::Amperes(600.0);"
                    "meter.update_settings(|settings| settings.ct1 = ct1).await?;"
                )]
                ///
                /// # Errors
                ///
                /// Nothing is written if a value is out of range or read-only
                /// ([`InvalidInput`](crate::ErrorKind::InvalidInput)). A value that does not read
                /// back, as on a sealed meter, is [`NotApplied`](crate::ErrorKind::NotApplied).
                #[doc(alias = "CT ratio", alias = "PT ratio", alias = "VT ratio")]
                pub async fn update_settings(
                    &self,
                    change: impl FnOnce(&mut Settings) + Send,
                ) -> Result<()> {
                    let change = Box::new(change);
                    changing::update_settings(&self.device, self.is_identified(), change).await
                }

                /// Clears every energy counter.
                #[doc = example!($driver: "meter.clear_energy().await?;")]
                pub async fn clear_energy(&self) -> Result<()> {
                    let cleared = Energy::layout().clone();
                    changing::clear(&self.device, CLEAR_ENERGY, Some(cleared)).await
                }

                /// Clears the demand memory.
                #[doc = example!($driver: "meter.clear_demand().await?;")]
                pub async fn clear_demand(&self) -> Result<()> {
                    let cleared = only::<Measurements>(|name| name == "apparent_demand");
                    changing::clear(&self.device, CLEAR_DEMAND, Some(cleared)).await
                }

                /// Clears the maxima and minima.
                #[doc = example!($driver: "meter.clear_max_min().await?;")]
                pub async fn clear_max_min(&self) -> Result<()> {
                    let cleared = only::<MaxMin>(|name| name.starts_with("max."));
                    changing::clear(&self.device, CLEAR_MAX_MIN, Some(cleared)).await
                }

                /// Clears the run time. This is refused on a sealed meter.
                #[doc = example!($driver: "meter.clear_run_time().await?;")]
                pub async fn clear_run_time(&self) -> Result<()> {
                    changing::clear(&self.device, CLEAR_RUN_TIME, None).await
                }

                /// Clears the alarm records. This is refused on a sealed meter.
                #[doc = example!($driver: "meter.clear_alarm_records().await?;")]
                pub async fn clear_alarm_records(&self) -> Result<()> {
                    if !self.is_identified() {
                        let error = changing::unidentified(CLEAR_ALARM_RECORDS.name);
                        return Err(self.device.client().locate(error));
                    }
                    changing::clear(&self.device, CLEAR_ALARM_RECORDS, None).await
                }

                /// Reads the meter's local time. It is `None` if the clock holds no valid date.
                #[doc = example!($driver: "let local_time = meter.clock().await?;")]
                pub async fn clock(&self) -> Result<Option<DateTime>> {
                    let procedure = |session, _| async move { clock::read(&session, CLOCK).await };
                    self.device.reading(procedure).await
                }

                /// Sets the date and time. The weekday, whose codes are unknown, is not written.
                #[doc = example!($driver:
                    "let noon = wattbus::jiff::civil::date(2026, 3, 1).at(12, 0, 0, 0);"
                    "meter.set_clock(noon).await?;"
                )]
                pub async fn set_clock(&self, time: DateTime) -> Result<()> {
                    self.write_clock(time.into()).await
                }

                async fn write_clock(&self, time: NewTime<DateTime>) -> Result<()> {
                    let set =
                        |session, _| async move { clock::set(&session, CLOCK, time, false).await };
                    self.device.changing("clock.time", set).await
                }

                pub(super) fn shared_blocks(catalog: Catalog<Self>) -> Catalog<Self> {
                    catalog
                        .details(|meter| Box::pin(meter.details()))
                        .block("harmonics", |meter| Box::pin(meter.harmonics()))
                        .block("upper_harmonics", |meter| Box::pin(meter.upper_harmonics()))
                        .block("sequence_components", |meter| Box::pin(meter.sequence_components()))
                        .settings(
                            "settings",
                            |meter| Box::pin(meter.settings()),
                            |meter, edit| Box::pin(meter.update_settings(edit)),
                        )
                        .block("clock", |meter| {
                            Box::pin(async { Ok(Clock { time: meter.clock().await? }) })
                        })
                        .about(Topic::Settings)
                        .written_by(|meter, given| {
                            let time = NewTime::assigned(&given);
                            Box::pin(async move { meter.write_clock(time?).await })
                        })
                        .command(CLEAR_DEMAND, |meter| Box::pin(meter.clear_demand()))
                        .command(CLEAR_MAX_MIN, |meter| Box::pin(meter.clear_max_min()))
                        .command(CLEAR_RUN_TIME, |meter| Box::pin(meter.clear_run_time()))
                        .command(CLEAR_ENERGY, |meter| Box::pin(meter.clear_energy()))
                        .command(CLEAR_ALARM_RECORDS, |meter| Box::pin(meter.clear_alarm_records()))
                        // What is recorded after clearing gets the new time.
                        .written_in_order("clock", CLEAR_MAX_MIN.name)
                        .written_in_order("clock", CLEAR_DEMAND.name)
                }
            }
        };
    };
}
pub(crate) use shared_methods;
