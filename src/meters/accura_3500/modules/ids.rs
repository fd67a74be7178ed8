//! The ids of the modules.

use crate::{
    Error, Result,
    driver::OrLacking,
    map::Block,
    meters::accura_3500::{
        access::{group::LACKING, lock::Lock, session::AccuraSession},
        control::commit_unlocked,
        driver::Accura3500,
        information::{ConnectionState, ModuleList},
        numbering::reg,
        setup::groups::TryEdit,
    },
};

crate::block! {
    /// The ids of the modules, in the order in which they are plugged in. The manual lists two.
    pub struct ModuleIds {
        /// The id of each.
        position: [u16; 2] = u16 at reg(16601), rw, range(1, 9);
    }
}

impl Accura3500 {
    /// Reads the ids of the first two modules.
    #[doc = example!(Accura3500: "let id_of_first = meter.module_ids().await?.position[0];")]
    pub async fn module_ids(&self) -> Result<ModuleIds> {
        self.device.read().await.or_lacking(LACKING)
    }

    /// Changes the ids of the first two modules. An id that another module has is refused.
    #[doc = example!(Accura3500: "meter.update_module_ids(|ids| ids.position[0] = 5).await?;")]
    pub async fn update_module_ids(
        &self,
        change: impl FnOnce(&mut ModuleIds) + Send,
    ) -> Result<()> {
        let edit = Box::new(|ids: &mut ModuleIds| {
            change(ids);
            Ok(())
        });
        self.edit_module_ids(edit).await
    }

    async fn edit_module_ids(&self, edit: TryEdit<'_, ModuleIds>) -> Result<()> {
        let procedure = |mut session: AccuraSession| async move {
            let modules: ModuleList = session.read().await?;
            let checked = |ids: &mut ModuleIds| {
                let before = ids.position;
                edit(ids)?;
                let mut new = (0..2).filter(|&place| ids.position[place] != before[place]);
                match new.find(|&place| {
                    let id = ids.position[place];
                    id == ids.position[1 - place] || is_taken(&modules, before, id)
                }) {
                    Some(place) => Err(Error::invalid_input(format!(
                        "two modules cannot both have the id {}",
                        ids.position[place]
                    ))
                    .with_hint("`modules` lists the ids that are in use")),
                    None => Ok(()),
                }
            };
            let changes = session.edit(ModuleIds::layout(), checked).await?;
            commit_unlocked(&mut session, Lock::SETUP, &changes).await
        };
        self.changing("module_ids", Lock::SETUP, procedure).await
    }
}

/// Whether a module beyond the first two, whose ids are `first_two`, has this id.
fn is_taken(modules: &ModuleList, first_two: [u16; 2], id: u16) -> bool {
    let others = modules.by_id.iter().filter(|module| !first_two.contains(&module.id));
    others
        .chain(&modules.by_position[2..])
        .any(|module| module.id == id && module.connection != ConnectionState::Disconnected)
}
