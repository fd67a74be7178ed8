//! The meter files that are built in.

use std::sync::{LazyLock, OnceLock};

use super::file::MeterFile;
use crate::{AnyModel, Result};

/// A meter file that is parsed when its model is first needed.
pub(crate) struct Bundled {
    pub name: &'static str,
    text: &'static str,
    model: OnceLock<Result<AnyModel>>,
}

impl Bundled {
    pub fn model(&self) -> Result<AnyModel> {
        self.model.get_or_init(|| self.text.parse().map(MeterFile::into_model)).clone()
    }
}

macro_rules! bundled {
    ($($name:literal,)+) => {
        static BUNDLED: [Bundled; [$($name),+].len()] = [$(Bundled {
            name: $name,
            text: include_str!(concat!("bundled/", $name, ".toml")),
            model: OnceLock::new(),
        }),+];
    };
}

impl MeterFile {
    /// How many of the bundled files were in version 0.1.0. Add new files at the end of the list.
    pub(crate) const FIRST_RELEASE: usize = 16;

    pub(crate) fn bundled() -> &'static [Bundled] {
        &BUNDLED
    }
}

bundled![
    "eastron-sdm630",
    "eastron-sdm72",
    "eastron-sdm120",
    "eastron-sdm230",
    "gavazzi-em340",
    "gavazzi-em540",
    "gavazzi-em24",
    "gavazzi-em24-ethernet",
    "abb-b23",
    "siemens-pac2200",
    "siemens-pac3200",
    "janitza-umg96rm",
    "schneider-iem3000",
    "schneider-pm5000",
    "socomec-countis-e23",
    "pzem-016",
    "bernecker-mpm3pm",
    "bgetech-ds100",
    "chint-ddsu666",
    "chint-dtsu666",
    "ddm18sd",
    "eastron-sdm220",
    "eastron-sdm72-v1",
    "eig-shark100",
    "eltako-dsz15",
    "finder-7e",
    "finder-7m",
    "gavazzi-em112",
    "gavazzi-em580",
    "hiking-dds238",
    "igen-dtsd422",
    "inepro-pro380",
    "iskra-wm3",
    "janitza-umg604",
    "jsy-mk333",
    "lovato-dmg",
    "orno-we517",
    "pzem-017",
    "schneider-ion6200",
    "schneider-pm2200",
    "siemens-pac1600",
    "socomec-countis-e14",
    "victron-vm3p75ct",
    "wago-879",
    "wattnode-wnc",
];

/// The models that are built in as meter files. A new [`Registry`](crate::Registry) has them.
///
/// The first call parses every file. [`Registry::get`](crate::Registry::get) parses only one.
pub fn bundled() -> &'static [AnyModel] {
    static MODELS: LazyLock<Vec<AnyModel>> =
        LazyLock::new(|| BUNDLED.iter().flat_map(Bundled::model).collect());
    &MODELS
}
