//! The converter by name.

use super::{
    driver::{Acm, CLEAR_RANGE_ERRORS, PROFILE},
    settings::{LineSettings, NamedLine},
};
use crate::{
    Result,
    driver::{Catalog, Edit},
};

crate::impl_meter!(Acm, catalog);

fn catalog() -> Catalog<Acm> {
    Catalog::<Acm>::new("acm", &PROFILE)
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .block("scale_factors", |meter| {
            Box::pin(async { Ok(meter.device.scaling().await?.factors.clone()) })
        })
        .block("range_errors", |meter| Box::pin(meter.range_errors()))
        .block("information", |meter| Box::pin(meter.information()))
        .settings(
            "settings",
            |meter| Box::pin(meter.settings()),
            |meter, edit| Box::pin(meter.update_settings(edit)),
        )
        .settings(
            "line_settings",
            |meter| Box::pin(meter.named_line()),
            |meter, edit| Box::pin(meter.update_named_line(edit)),
        )
        .command(CLEAR_RANGE_ERRORS, |meter| Box::pin(meter.clear_range_errors()))
}

impl Acm {
    async fn named_line(&self) -> Result<NamedLine> {
        let LineSettings { address, format, baud } = self.line_settings().await?;
        Ok(NamedLine { address, format, baud })
    }

    async fn update_named_line(&self, edit: Edit<NamedLine>) -> Result<()> {
        let change = |line: &mut LineSettings| {
            let mut named =
                NamedLine { address: line.address, format: line.format, baud: line.baud };
            edit(&mut named);
            *line = LineSettings { address: named.address, format: named.format, baud: named.baud };
        };
        self.update_line_settings(change).await.map(drop)
    }
}
