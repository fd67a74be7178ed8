//! The sections `[group]`, `[tariff]` and `[[adjustment]]`.

use super::table::{Parsed, Table};

#[derive(Debug, Default)]
pub struct Billing;

impl Billing {
    pub(super) fn read(_root: Table) -> Parsed<Self> {
        Ok(Self)
    }
}
