//! The modules' blocks by name.

use crate::{
    Error, ErrorKind, Result,
    driver::{Assignments, assigned},
    map::{Block, Layout, Reading, Value},
    meters::accura_3500::*,
};

/// A module's registers are named by its id and its type, as in `3.dio.input.1`.
fn module_prefix(id: u8, module_type: ModuleType) -> String {
    format!("{id}.{module_type}")
}

pub(super) fn every_module(
    layout: fn(ModuleType) -> Option<&'static Layout>,
    base: fn(u8) -> u16,
) -> Layout {
    let of_id = |id| {
        ModuleType::all()
            .filter_map(move |kind| Some(layout(kind)?.placed(&module_prefix(id, kind), base(id))))
    };
    (1..=9).flat_map(of_id).collect()
}

pub(super) fn of_module(
    id: u8,
    module_type: ModuleType,
    (layout, values): (&Layout, Vec<Value>),
    base: fn(u8) -> u16,
) -> Vec<Reading> {
    layout.placed(&module_prefix(id, module_type), base(id)).readings_of(values)
}

impl Accura3500 {
    async fn module_types(&self) -> Result<Vec<(u8, ModuleType)>> {
        Ok((1..).zip(self.modules().await?.by_id.map(|module| module.module_type)).collect())
    }

    pub(super) async fn list_sensors(&self) -> Result<Vec<Reading>> {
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

    pub(super) async fn list_module_settings(&self) -> Result<Vec<Reading>> {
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

    pub(super) async fn assign_module_settings(&self, given: Assignments) -> Result<()> {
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
}
