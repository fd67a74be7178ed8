//! The blocks that are parts of an interval, by name.

use super::modules::{every_module, of_module};
use crate::{
    Result,
    driver::{Blocks, Catalog},
    map::{Block, Layout, Reading, Shape, Value},
    meters::accura_3500::{
        driver::Accura3500,
        interval::{header::*, measurements::*, parts::*, statistics::MaxMin},
        modules::{interval::*, statistics::ModuleMaxMin, values::ModuleValues},
    },
};

/// A block that is a part of an interval.
pub(super) struct Listed {
    pub name: &'static str,
    /// The aggregation that it comes from, unless another one is asked for.
    aggregation: Aggregation,
    pub parts: Parts,
    layout: fn() -> Layout,
    pub readings: fn(&Interval) -> Vec<Reading>,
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

pub(super) static LISTED: [Listed; 12] = [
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
            let mut readings = Vec::new();
            for ModuleInterval { id, module_type, values, .. } in &interval.modules {
                readings.append(&mut of_module(*id, *module_type, values.values(), values_base));
            }
            readings
        },
    },
    Listed {
        name: "module_max_min",
        aggregation: Aggregation::SinceReset,
        parts: Parts::MODULE_MAX_MIN,
        layout: || every_module(ModuleMaxMin::layout, max_min_base),
        readings: |interval| {
            let mut readings = Vec::new();
            for ModuleInterval { id, module_type, max_min, .. } in &interval.modules {
                let Some(max_min) = max_min else { continue };
                readings.append(&mut of_module(*id, *module_type, max_min.values(), max_min_base));
            }
            readings
        },
    },
];

pub(super) fn list_intervals(catalog: Catalog<Accura3500>) -> Catalog<Accura3500> {
    let mut catalog = catalog.read_together(|meter, names| Box::pin(meter.read_together(names)));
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
    catalog
}

fn or_absent<B: Block>(block: Option<&B>) -> Vec<Reading> {
    block.map_or_else(|| absent(B::layout()), B::readings)
}

fn absent(layout: &Layout) -> Vec<Reading> {
    layout.registers().iter().map(|register| register.reading(Value::None)).collect()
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

impl Accura3500 {
    /// Reads the blocks of each aggregation from one interval.
    async fn read_together(&self, names: Vec<&'static str>) -> Result<Blocks> {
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
}
