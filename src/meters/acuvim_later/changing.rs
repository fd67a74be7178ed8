//! Changing the settings of an Acuvim II V3 or an Acuvim-L V4, and clearing what it has recorded.

use super::{
    modes::Modes,
    settings::{SEAL_STATE, SEALED, Settings},
};
use crate::{
    Error, ErrorKind, Result,
    driver::{BoxFuture, Device, Session},
    map::{Block, Command, Layout, Value},
    meters::{
        acuvim::{clearing::BeforeClearing, seal::explain_seal},
        acuvim_ii::CLOCK,
    },
};

pub(crate) const CLEAR_ALARM_RECORDS: Command =
    Command::erasing("clear_alarm_records", 0x1021, 0x0A);

/// Writes the settings that `change` alters, and reads them back.
///
/// `is_identified` is whether the meter has shown that it is not an earlier Acuvim II.
pub(crate) async fn update_settings(
    device: &Device<Modes>,
    is_identified: bool,
    change: Box<dyn FnOnce(&mut Settings) + Send + '_>,
) -> Result<()> {
    let procedure = |session: Session, _| async move {
        let mut is_sealed = false;
        let checked = |settings: &mut Settings| {
            let old = Layout::values(settings);
            is_sealed = settings.sealed;
            change(settings);
            let mut fields = settings.readings().into_iter().zip(old);
            match fields.find(|(new, old)| new.value != *old && is_new(&new.name, &new.value)) {
                Some((new, _)) if !is_identified => Err(unidentified(&new.name)),
                _ => Ok(()),
            }
        };
        let changes = session.edit(Settings::layout(), checked).await?;
        let outcome = session.commit(&changes).await;
        if is_sealed { outcome.map_err(explain_seal) } else { outcome }
    };
    device.changing("settings", procedure).await
}

/// Whether an earlier Acuvim II lacks this value of a setting, or gives its code another meaning.
fn is_new(name: &str, value: &Value) -> bool {
    name == "demand_step"
        || matches!(value, Value::Code("1ln" | "1ll" | "fixed" | "rolling" | "primary_fine"))
}

/// The error for a write that only a V3 understands, to a meter that may be an earlier Acuvim II.
pub(crate) fn unidentified(name: &str) -> Error {
    let message = format!(
        "`{name}` was not written: the meter has no identity at register 0xF000, so it may be an \
         earlier Acuvim II, which would misunderstand the write"
    );
    Error::new(ErrorKind::WrongModel, message).with_hint("try acuvim-ii")
}

/// Runs a clear command.
///
/// No source says which writes a seal stops, or how. So on a sealed meter the registers `cleared`
/// must show the effect, and a command that has no such registers is refused.
pub(crate) fn clear(
    device: &Device<Modes>,
    command: Command,
    cleared: Option<Layout>,
) -> BoxFuture<'_, ()> {
    Box::pin(async move {
        let procedure = |session: Session, _| async move {
            if session.word(SEAL_STATE).await? != SEALED {
                return session.run(command).await;
            }
            let Some(cleared) = cleared else {
                let message = format!(
                    "`{}` was not run: the meter is sealed, and wattbus cannot check that it would clear",
                    command.name
                );
                return Err(Error::new(ErrorKind::Unsupported, message));
            };
            let before = BeforeClearing::read(&session, &cleared, CLOCK).await?;
            session.run(command).await.map_err(explain_seal)?;
            before.confirm_cleared(&session, command).await
        };
        device.writing(procedure).await
    })
}
