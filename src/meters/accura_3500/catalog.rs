//! The Accura 3500 by name.

use super::{
    control::{Testing, registers::*},
    driver::PROFILE,
    setup::list_groups,
    *,
};
use crate::{
    Error, ErrorKind, Result,
    map::{Block, Layout, Reading, Shape, Value},
    meters::{
        Topic,
        by_name::{Assignments, Blocks, assigned, assigned_time},
        driver::Catalog,
    },
};

/// A block that is a part of an interval.
struct Listed {
    name: &'static str,
    aggregation: Aggregation,
    parts: Parts,
    layout: fn() -> Layout,
    readings: fn(&Interval) -> Vec<Reading>,
}

macro_rules! listed {
    ($field:ident: $type:ty = $parts:ident of $aggregation:ident) => {
        Listed {
            name: stringify!($field),
            aggregation: Aggregation::$aggregation,
            parts: Parts::$parts,
            layout: || <$type>::layout().clone(),
            readings: |interval| {
                or_absent::<$type>(interval.$field.as_ref().map(|block| -> &$type { block }))
            },
        }
    };
}

static LISTED: [Listed; 12] = [
    Listed {
        name: "interval",
        aggregation: Aggregation::Second,
        parts: Parts::empty(),
        layout: || Header::layout().clone(),
        readings: |interval| interval.header.readings(),
    },
    listed!(measurements: Measurements = MEASUREMENTS of Second),
    listed!(energy: Energy = ENERGY of Second),
    listed!(power_quality: PowerQuality = POWER_QUALITY of Second),
    listed!(temperature: Temperature = TEMPERATURE of Second),
    listed!(phasors: Phasors = PHASORS of Second),
    listed!(trends: Trends = TRENDS of Second),
    listed!(demand: Demand = DEMAND of Second),
    listed!(max_min: MaxMin = MAX_MIN of SinceReset),
    Listed { readings: harmonic_readings, ..listed!(harmonics: Harmonics = HARMONICS of Frame) },
    Listed {
        name: "module_values",
        aggregation: Aggregation::Second,
        parts: Parts::MODULES,
        layout: || every_module(ModuleValues::layout, values_base),
        readings: |interval| {
            let list = |module: &ModuleInterval| {
                of_module(module.id, module.module_type, module.values.values(), values_base)
            };
            interval.modules.iter().flat_map(list).collect()
        },
    },
    Listed {
        name: "module_max_min",
        aggregation: Aggregation::SinceReset,
        parts: Parts::MODULE_MAX_MIN,
        layout: || every_module(ModuleMaxMin::layout, max_min_base),
        readings: |interval| {
            let list = |module: &ModuleInterval| {
                Some(of_module(
                    module.id,
                    module.module_type,
                    module.max_min.as_ref()?.values(),
                    max_min_base,
                ))
            };
            interval.modules.iter().filter_map(list).flatten().collect()
        },
    },
];

crate::block! {
    struct SetDigitalOutput {
        /// The module's id.
        module: u8 = u16 at reg(16301), rw, range(1, 9);
        /// The digital output, which is chosen by its mask.
        channel: u8 = u16 at reg(16321), rw, range(1, 6);
        /// Its state.
        on: bool = u16 at reg(16303), rw;
    }

    struct SetAnalogOutput {
        /// The module's id.
        module: u8 = u16 at reg(16301), rw, range(1, 9);
        /// The analog output, which is chosen by its mask.
        channel: u8 = u16 at reg(16327), rw, range(1, 6);
        /// Its value, on the scale of its setup.
        value: f64 = f32 at reg(16309), rw;
    }

    struct ClearInputPulses {
        /// The module's id.
        module: u8 = bits(8, 8) at CLEAR_INPUT_PULSES, erases, range(1, 9);
        /// The digital input.
        channel: u8 = bits(0, 8) at CLEAR_INPUT_PULSES, erases, range(1, 12);
    }

    struct ClearOutputPulses {
        /// The module's id.
        module: u8 = bits(8, 8) at CLEAR_OUTPUT_PULSES, erases, range(1, 9);
        /// The digital output.
        channel: u8 = bits(0, 8) at CLEAR_OUTPUT_PULSES, erases, range(1, 6);
    }
}

pub(super) fn catalog() -> Catalog<Accura3500> {
    let mut catalog = Catalog::<Accura3500>::new("accura-3500", &PROFILE)
        .read_together(|meter, names| Box::pin(meter.list_intervals(names)));
    for listed in &LISTED {
        catalog = catalog.listing(listed.name, &(listed.layout)(), move |meter| {
            Box::pin(async move {
                Ok((listed.readings)(&meter.interval(listed.aggregation, listed.parts).await?))
            })
        });
        if listed.name.starts_with("module_") {
            catalog = catalog.overlay();
        }
    }
    let sensors: Layout =
        (1..=9).map(|id: u8| Sensors::layout().placed(&id.to_string(), 0)).collect();
    let ports: Layout =
        PORTS.iter().map(|port| MapSettings::layout().placed(port.name(), 0)).collect();
    let catalog = catalog
        .block("phase_energy", |meter| Box::pin(meter.phase_energy()))
        .updated_by(|meter, edit| Box::pin(meter.preset_energy(edit)))
        .block("hold_times", |meter| Box::pin(meter.hold_times()))
        .block("information", |meter| Box::pin(meter.information()))
        .block("modules", |meter| Box::pin(meter.modules()))
        .listing("sensors", &sensors, |meter| Box::pin(meter.list_sensors()))
        .overlay();
    list_groups(catalog)
        .block("clock", |meter| Box::pin(async { Ok(Clock { time: meter.clock().await? }) }))
        .about(Topic::Settings)
        .written_by(|meter, given| {
            Box::pin(async move { meter.set_clock(assigned_time(&given)?).await })
        })
        .block("test_mode", |meter| {
            Box::pin(async { Ok(Testing { mode: meter.test_mode().await? }) })
        })
        .about(Topic::Settings)
        .written_by(|meter, given| {
            Box::pin(async move {
                let testing: Testing =
                    Layout::build(assigned(Testing::layout(), vec![Value::None], &given))?;
                meter.set_test_mode(testing.mode).await
            })
        })
        .listing("map_settings", &ports, |meter| Box::pin(meter.list_map_settings()))
        .about(Topic::Settings)
        .overlay()
        .written_by(|meter, given| Box::pin(meter.assign_map_settings(given)))
        .settings(
            "module_ids",
            |meter| Box::pin(meter.module_ids()),
            |meter, edit| Box::pin(meter.update_module_ids(edit)),
        )
        .listing(
            "module_settings",
            &every_module(ModuleSettings::layout, |_| SETUP_BASE),
            |meter| Box::pin(meter.list_module_settings()),
        )
        .about(Topic::Settings)
        .overlay()
        .written_by(|meter, given| Box::pin(meter.assign_module_settings(given)))
        .listing("events", EventHeader::layout(), |meter| Box::pin(meter.list_events()))
        .about(Topic::Records)
        .listing("waveform", Capture::layout(), |meter| {
            Box::pin(async { Ok(meter.waveform().await?.readings()) })
        })
        .about(Topic::Records)
        .action("set_digital_output", |meter, SetDigitalOutput { module, channel, on }| {
            Box::pin(meter.set_digital_output(module, channel, on))
        })
        .action("set_analog_output", |meter, SetAnalogOutput { module, channel, value }| {
            Box::pin(meter.set_analog_output(module, channel, value))
        })
        .action("clear_input_pulses", |meter, ClearInputPulses { module, channel }| {
            Box::pin(meter.clear_input_pulses(module, channel))
        })
        .action("clear_output_pulses", |meter, ClearOutputPulses { module, channel }| {
            Box::pin(meter.clear_output_pulses(module, channel))
        })
        .command(CLEAR_DEMAND, |meter| Box::pin(meter.clear_demand()))
        .command(CLEAR_PEAK_DEMAND, |meter| Box::pin(meter.clear_peak_demand()))
        .command(CLEAR_MAX_MIN, |meter| Box::pin(meter.clear_max_min()))
        .command(CLEAR_ENERGY, |meter| Box::pin(meter.clear_energy()))
        .command(CLEAR_EVENTS, |meter| Box::pin(meter.clear_events()))
        .command(SYNC_DEMAND, |meter| Box::pin(meter.sync_demand()))
}

fn or_absent<B: Block>(block: Option<&B>) -> Vec<Reading> {
    let absent =
        || B::layout().registers().iter().map(|register| register.reading(Value::None)).collect();
    block.map_or_else(absent, B::readings)
}

fn harmonic_readings(interval: &Interval) -> Vec<Reading> {
    let raw = or_absent(interval.harmonics.as_ref());
    let mut shares = Vec::new();
    if let Some(harmonics) = &interval.harmonics {
        harmonics.voltage_shares().give(&mut shares);
        harmonics.current_shares().give(&mut shares);
    }
    let share = |(raw, share): (&Reading, Value)| {
        Reading::derived(raw.name.replacen('.', "_share.", 1), share)
    };
    let shares: Vec<Reading> = raw.iter().zip(shares).map(share).collect();
    [raw, shares].concat()
}

/// A module's registers are named by its id and its type, as in `3.dio.input.1`.
fn module_prefix(id: u8, module_type: ModuleType) -> String {
    format!("{id}.{module_type}")
}

fn every_module(layout: fn(ModuleType) -> Option<&'static Layout>, base: fn(u8) -> u16) -> Layout {
    let of_id = |id| {
        ModuleType::all()
            .filter_map(move |kind| Some(layout(kind)?.placed(&module_prefix(id, kind), base(id))))
    };
    (1..=9).flat_map(of_id).collect()
}

fn of_module(
    id: u8,
    module_type: ModuleType,
    (layout, values): (&Layout, Vec<Value>),
    base: fn(u8) -> u16,
) -> Vec<Reading> {
    layout.placed(&module_prefix(id, module_type), base(id)).readings_of(values)
}

impl Accura3500 {
    /// Reads the blocks of each aggregation from one interval.
    async fn list_intervals(&self, names: Vec<&'static str>) -> Result<Blocks> {
        let mut blocks = Vec::new();
        for aggregation in [Aggregation::Second, Aggregation::Frame, Aggregation::SinceReset] {
            let is_wanted = |listed: &&Listed| {
                listed.aggregation == aggregation && names.contains(&listed.name)
            };
            let wanted: Vec<&Listed> = LISTED.iter().filter(is_wanted).collect();
            if !wanted.is_empty() {
                let interval = self
                    .interval(aggregation, wanted.iter().map(|listed| listed.parts).collect())
                    .await?;
                blocks.extend(
                    wanted.iter().map(|listed| (listed.name, (listed.readings)(&interval))),
                );
            }
        }
        Ok(blocks)
    }

    async fn module_types(&self) -> Result<Vec<(u8, ModuleType)>> {
        Ok((1..).zip(self.modules().await?.by_id.map(|module| module.module_type)).collect())
    }

    async fn list_sensors(&self) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for (id, module_type) in self.module_types().await? {
            if module_type == ModuleType::Temp {
                readings.extend(
                    Sensors::layout().placed(&id.to_string(), 0).readings(&self.sensors(id).await?),
                );
            }
        }
        Ok(readings)
    }

    async fn list_module_settings(&self) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for (id, listed_type) in self.module_types().await? {
            let Some(listed_layout) = ModuleSettings::layout(listed_type) else {
                continue;
            };
            let (layout, values) = match self.module_settings(id).await {
                // It is listed, but has been unplugged.
                Err(error) if error.kind() == ErrorKind::Unsupported => continue,
                settings => settings?.values(),
            };
            if std::ptr::eq(layout, listed_layout) {
                readings.extend(of_module(id, listed_type, (layout, values), |_| SETUP_BASE));
            }
        }
        Ok(readings)
    }

    async fn assign_module_settings(&self, given: Assignments) -> Result<()> {
        for id in 1..=9 {
            let mine = || {
                given
                    .iter()
                    .map(|(name, _)| name)
                    .filter(|name| name.starts_with(&format!("{id}.")))
            };
            if mine().next().is_none() {
                continue;
            }
            self.try_update_module_settings(id, |module_type, settings| {
                let (layout, values) = settings.values();
                let layout = layout.placed(&module_prefix(id, module_type), 0);
                if let Some(name) = mine().find(|name| layout.register(name).is_err()) {
                    return Err(Error::invalid_input(format!(
                        "module {id} is of type `{module_type}`, and has no `{name}`"
                    )));
                }
                let changed =
                    ModuleSettings::build(module_type, assigned(&layout, values, &given))?;
                changed.into_iter().for_each(|changed| *settings = changed);
                Ok(())
            })
            .await?;
        }
        Ok(())
    }

    async fn list_map_settings(&self) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for port in PORTS {
            readings.extend(
                MapSettings::layout()
                    .placed(port.name(), 0)
                    .readings(&self.map_settings(port).await?),
            );
        }
        Ok(readings)
    }

    async fn assign_map_settings(&self, given: Assignments) -> Result<()> {
        for port in PORTS {
            let values =
                assigned(&MapSettings::layout().placed(port.name(), 0), vec![Value::None], &given);
            if values != [Value::None] {
                let wanted: MapSettings = Layout::build(values)?;
                self.update_map_settings(port, |settings| *settings = wanted).await?;
            }
        }
        Ok(())
    }

    async fn list_events(&self) -> Result<Vec<Reading>> {
        let numbered = |(event, number): (Event, usize)| {
            event
                .readings()
                .into_iter()
                .map(move |reading| reading.under(&format!("record.{number}")))
        };
        Ok(self.events().await?.into_iter().zip(1..).flat_map(numbered).collect())
    }
}
