//! The modules' blocks by name.

use crate::{
    Error, ErrorKind, Result,
    driver::Assignments,
    map::{Block, Layout, Reading, Value},
    meters::accura_3500::{
        driver::Accura3500,
        information::Sensors,
        modules::{
            configure::{ModuleEdit, SETUP_BASE, module_prefix},
            kind::ModuleType,
            setup::ModuleSettings,
        },
    },
};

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
        let ids: Vec<u8> = (1..=9).filter(|id| names_of(*id, &given).next().is_some()).collect();
        // The first is checked as it is changed.
        for &id in ids.iter().skip(1) {
            self.check_module_edit(id, assigning(id, &given)).await?;
        }
        let mut done = Vec::new();
        for id in ids {
            match self.edit_module(id, assigning(id, &given)).await {
                Ok(changed) => done.extend(changed),
                Err(error) => return Err(error.with_changed(done)),
            }
        }
        Ok(())
    }
}

fn names_of(id: u8, given: &Assignments) -> impl Iterator<Item = &String> {
    given.iter().map(|(name, _)| name).filter(move |name| name.starts_with(&format!("{id}.")))
}

fn assigning(id: u8, given: &Assignments) -> ModuleEdit<'_> {
    Box::new(move |module_type, layout, settings| {
        if let Some(name) = names_of(id, given).find(|name| layout.register(name).is_err()) {
            let message = format!("module {id} is of type `{module_type}`, and has no `{name}`");
            return Err(Error::invalid_input(message));
        }
        let values = layout.assigned(settings.values().1, given);
        ModuleSettings::build(module_type, values)?.into_iter().for_each(|new| *settings = new);
        Ok(names_of(id, given).cloned().collect())
    })
}
