//! The Rootech Accura 3500.

use crate::{
    Client, Error, ErrorKind, MeterOptions, Result, Snapshot,
    map::Profile,
    meters::{
        driver::{Catalog, Device},
        meter::impl_meter,
    },
};

static PROFILE: Profile = Profile::new(&[0x03, 0x06, 0x10], &[]);

/// An Accura 3500.
#[derive(Debug, Clone)]
pub struct Accura3500 {
    device: Device,
}

impl_meter!(Accura3500, catalog);

fn catalog() -> Catalog<Accura3500> {
    Catalog::new("accura-3500", &PROFILE)
}

impl Accura3500 {
    /// Like [`connect`](Self::connect), with options.
    pub async fn connect_with(client: Client, options: MeterOptions) -> Result<Self> {
        Device::connect(client, &PROFILE, options).await.map(|device| Self { device })
    }

    /// Reads what all meters have in common.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        Err(Error::new(ErrorKind::Unsupported, "this driver is not written yet"))
    }
}

/// The protocol address of a register that the manual numbers from 1.
pub(crate) const fn reg(number: u16) -> u16 {
    number - 1
}
