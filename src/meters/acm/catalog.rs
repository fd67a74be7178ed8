//! The converter by name.

use super::{
    driver::{Acm, CLEAR_RANGE_ERRORS, PROFILE},
    restart::RESET,
    settings::{LineSettings, NamedLine, Settings},
};
use crate::{
    ErrorKind, Result,
    driver::{Catalog, Edit},
    map::{Command, Layout, Reading, Value},
};

/// The reset is function 08, so its address and value are that function's sub-function and data.
const RESET_COMMAND: Command = Command::new("reset", RESET.0, RESET.1);

crate::impl_meter!(Acm, catalog);

fn catalog() -> Catalog<Acm> {
    Catalog::<Acm>::new("acm", &PROFILE)
        .block("measurements", |meter| Box::pin(meter.measurements()))
        .block("scale_factors", |meter| {
            Box::pin(async { Ok(meter.device.scaling().await?.factors.clone()) })
        })
        .block("range_errors", |meter| Box::pin(meter.range_errors()))
        .block("information", |meter| Box::pin(meter.information()))
        .listing("versions", &Layout::default(), |meter| Box::pin(meter.list_versions()))
        .settings(
            "settings",
            |meter| Box::pin(meter.settings()),
            |meter, edit| Box::pin(meter.update_settings(edit)),
        )
        .with_rules(Settings::check_transformers)
        .settings(
            "line_settings",
            |meter| Box::pin(meter.named_line()),
            |meter, edit| Box::pin(meter.update_named_line(edit)),
        )
        .command(CLEAR_RANGE_ERRORS, |meter| Box::pin(meter.clear_range_errors()))
        .command(RESET_COMMAND, |meter| Box::pin(meter.reset()))
        .written_in_order("settings", "reset")
}

impl Acm {
    async fn list_versions(&self) -> Result<Vec<Reading>> {
        let versions = match self.versions().await {
            // A recording of `read --all` need not have this request.
            Err(error) if error.kind() == ErrorKind::NotRecorded => return Ok(Vec::new()),
            versions => versions?,
        };
        let named = [("protocol", versions.protocol), ("firmware", versions.firmware)];
        Ok(named.map(|(name, number)| Reading::derived(name, Value::Integer(number.into()))).into())
    }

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
