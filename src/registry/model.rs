//! The models that this crate has drivers for.

use std::{fmt, str::FromStr};

use super::names::find_by_name;
use crate::{AnyMeter, AnyModel, Client, Error, MeterOptions, Result, driver::RegisterMap, meters};

/// Declares [`Model`]. Each line has a variant, which is also the driver's type, a name and a module.
macro_rules! models {
    ($($variant:ident $name:literal $folder:ident,)+) => {
        /// A model of meter whose driver is written in Rust and built in.
        ///
        /// The meters that are bundled as files, such as the Eastron SDM630, are not in this enum.
        /// Get those by name from a [`Registry`](crate::Registry), which has every model.
        ///
        /// ```
        /// let model: wattbus::Model = "Acuvim-II".parse()?;
        /// assert_eq!(model.name(), "acuvim-ii");
        /// assert_eq!(model.map().register("pt1")?.span().address, 0x1005);
        /// # Ok::<(), wattbus::Error>(())
        /// ```
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Model {$(
            #[doc = concat!("`", $name, "`: see [`meters::", stringify!($variant), "`].")]
            $variant,
        )+}

        impl Model {
            /// Every model.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// Its name on the command line and in output.
            #[doc = example!(plain: r#"assert_eq!(wattbus::Model::AcuvimII.name(), "acuvim-ii");"#)]
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl From<Model> for AnyModel {
            fn from(model: Model) -> Self {
                match model {$(
                    Model::$variant => {
                        static MODEL: std::sync::OnceLock<AnyModel> = std::sync::OnceLock::new();
                        MODEL.get_or_init(meters::$folder::model).clone()
                    }
                )+}
            }
        }
    };
}

models! {
    AcuvimII "acuvim-ii" acuvim_ii,
    AcuvimLLegacy "acuvim-l-legacy" acuvim_l_legacy,
    AcuvimLV3 "acuvim-l-v3" acuvim_l_v3,
    Acm "acm" acm,
    Accura3500 "accura-3500" accura_3500,
    Accura3500Old "accura-3500-old" accura_3500_old,
    AcuvimIIV3 "acuvim-ii-v3" acuvim_ii_v3,
    AcuvimLV4 "acuvim-l-v4" acuvim_l_v4,
    SunSpec "sunspec" sunspec,
}

impl Model {
    /// The variant for `model`, or `None` if it is a meter file or a driver of your own.
    #[doc = example!(plain:
        r#"let model = wattbus::Registry::new().get("acm")?;"#
        "assert_eq!(wattbus::Model::of(&model), Some(wattbus::Model::Acm));"
    )]
    pub fn of(model: &AnyModel) -> Option<Self> {
        let is_it = |own: &Self| own.name() == model.name() && AnyModel::from(*own) == *model;
        Self::ALL.iter().copied().find(is_it)
    }

    /// Every block, register and command that it has.
    #[doc = example!(plain:
        r#"assert_eq!(wattbus::Model::AcuvimII.map().register("ct1")?.name(), "settings.ct1");"#
    )]
    pub fn map(self) -> &'static RegisterMap {
        AnyModel::from(self).map()
    }

    /// Connects this model's driver to the unit that `client` talks to.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// use wattbus::Model;
    ///
    /// # let bus = wattbus::sim::Simulator::with(17, Model::AcuvimII).connect().await?;
    /// let meter = Model::AcuvimII.connect(bus.unit(17)).await?;
    /// println!("{:?}", meter.snapshot().await?.active_power_total);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`AnyModel::connect`].
    pub async fn connect(self, client: Client) -> Result<AnyMeter> {
        self.connect_with(client, MeterOptions::default()).await
    }

    /// Like [`connect`](Self::connect), with options.
    #[doc = example!(AcuvimII:
        "let options = wattbus::MeterOptions::default().max_read(50);"
        "let meter = wattbus::Model::AcuvimII.connect_with(bus.unit(1), options).await?;"
    )]
    pub async fn connect_with(self, client: Client, options: MeterOptions) -> Result<AnyMeter> {
        AnyModel::from(self).connect_with(client, options).await
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Letter case does not matter, and `_` is the same as `-`.
impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let names: Vec<_> = Self::ALL.iter().map(|model| model.name()).collect();
        find_by_name(name, &names).map(|index| Self::ALL[index])
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Model {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Model {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
