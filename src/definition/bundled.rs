//! The meter files that are built in.

use std::sync::LazyLock;

use super::file::MeterFile;
use crate::AnyModel;

macro_rules! texts {
    ($($name:literal,)+) => {
        &[$(include_str!(concat!("bundled/", $name, ".toml"))),+]
    };
}

const TEXTS: &[&str] = texts![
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
];

/// The models that are built in as meter files. A new [`Registry`](crate::Registry) has them.
pub fn bundled() -> &'static [AnyModel] {
    static MODELS: LazyLock<Vec<AnyModel>> = LazyLock::new(|| {
        TEXTS.iter().filter_map(|text| text.parse().ok()).map(MeterFile::into_model).collect()
    });
    &MODELS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn none_has_a_mistake() {
        for text in TEXTS {
            text.parse::<MeterFile>().unwrap();
        }
    }
}
