//! Reading and changing the setup of a module.

use super::{
    kind::{ModuleType, check_id},
    setup::ModuleSettings,
};
use crate::{
    Changed, Error, ErrorKind, Result,
    driver::OrLacking,
    map::{Changes, Layout, Scales, Value},
    meters::accura_3500::{
        access::{
            group::{Fetched, Group, LACKING, extent},
            session::AccuraSession,
        },
        driver::Accura3500,
        numbering::reg,
    },
    protocol::Span,
};

pub(crate) const SETUP_BASE: u16 = reg(16003);

/// Changes a module's settings. The layout has their names, as in the catalog. Returns the names
/// that the caller has given a value, including those whose value stays the same.
pub(crate) type ModuleEdit<'a> =
    Box<dyn FnOnce(ModuleType, &Layout, &mut ModuleSettings) -> Result<Vec<String>> + Send + 'a>;

/// A module's registers are named by its id and its type, as in `3.dio.input.1`.
pub(crate) fn module_prefix(id: u8, module_type: ModuleType) -> String {
    format!("{id}.{module_type}")
}

impl Accura3500 {
    /// Reads the setup of the module with this id.
    #[doc = example!(Accura3500:
        "use wattbus::meters::accura_3500::ModuleSettings;"
        ""
        "if let ModuleSettings::Dio(module) = meter.module_settings(1).await? {"
        r#"    println!("{}", module.output[0].mode);"#
        "}"
    )]
    pub async fn module_settings(&self, module: u8) -> Result<ModuleSettings> {
        settings_of(module, &self.fetch_module(module).await?)
    }

    /// Changes the setup of the module with this id. `change` must leave the variant as it is.
    #[doc = example!(Accura3500:
        "use wattbus::meters::accura_3500::ModuleSettings;"
        ""
        "meter.update_module_settings(1, |settings| {"
        "    if let ModuleSettings::Dio(module) = settings {"
        "        module.input[0].reversed = true;"
        "    }"
        "}).await?;"
    )]
    pub async fn update_module_settings(
        &self,
        module: u8,
        change: impl FnOnce(&mut ModuleSettings) + Send,
    ) -> Result<()> {
        let edit: ModuleEdit<'_> = Box::new(|_, _, settings| {
            change(settings);
            Ok(Vec::new())
        });
        self.edit_module(module, edit).await.map(drop)
    }

    pub(crate) async fn edit_module(&self, id: u8, edit: ModuleEdit<'_>) -> Result<Vec<Changed>> {
        check_id(id)?;
        let edit = Box::new(move |fetched: &Fetched| edited(id, fetched, edit));
        let extent = |shown| extent_of(id, shown);
        self.update_group("module_settings", Group::module_setup(id), &extent, edit).await
    }

    /// Fails as [`edit_module`](Self::edit_module) would before it writes.
    pub(crate) async fn check_module_edit(&self, id: u8, edit: ModuleEdit<'_>) -> Result<()> {
        let fetched = self.fetch_module(id).await?;
        let (layout, values) = edited(id, &fetched, edit)?;
        Changes::new(&layout, fetched.words, values, &Scales::default()).map(drop)
    }

    async fn fetch_module(&self, id: u8) -> Result<Fetched> {
        check_id(id)?;
        self.reading(|session, _| async move { fetch(&session, id).await }).await
    }
}

pub(super) async fn read_settings(session: &AccuraSession, id: u8) -> Result<ModuleSettings> {
    settings_of(id, &fetch(session, id).await?)
}

async fn fetch(session: &AccuraSession, id: u8) -> Result<Fetched> {
    let extent = |shown| extent_of(id, shown);
    Group::module_setup(id).fetch_by_type(session, &extent).await.or_lacking(LACKING)
}

fn extent_of(id: u8, shown: Option<u16>) -> Result<Span> {
    let Some(module_type) = shown.filter(|code| *code != 0).map(ModuleType::from_code) else {
        return Err(Error::new(ErrorKind::Unsupported, format!("no module has the id {id}")));
    };
    let layout =
        ModuleSettings::layout(module_type).ok_or_else(|| undocumented(id, module_type))?;
    Ok(extent(&layout.placed("", SETUP_BASE)))
}

fn settings_of(id: u8, fetched: &Fetched) -> Result<ModuleSettings> {
    let module_type = ModuleType::from_code(fetched.shown);
    ModuleSettings::decode(module_type, &fetched.words, SETUP_BASE, &Scales::default())?
        .ok_or_else(|| undocumented(id, module_type))
}

fn edited(id: u8, fetched: &Fetched, edit: ModuleEdit<'_>) -> Result<(Layout, Vec<Value>)> {
    let (module_type, before) = (ModuleType::from_code(fetched.shown), settings_of(id, fetched)?);
    let layout = before.values().0.placed(&module_prefix(id, module_type), SETUP_BASE);
    let mut settings = before.clone();
    let stated = edit(module_type, &layout, &mut settings)?;
    if std::mem::discriminant(&settings) != std::mem::discriminant(&before) {
        let message = format!("module {id} takes only settings of type `{module_type}`");
        return Err(Error::invalid_input(message));
    }
    settings.check(&before, &stated).map(|()| (layout, settings.values().1))
}

fn undocumented(module: u8, module_type: ModuleType) -> Error {
    let message =
        format!("module {module} is of type `{module_type}`, for which the manual gives no layout");
    Error::new(ErrorKind::Unsupported, message)
}
