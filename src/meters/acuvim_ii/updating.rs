//! Changing the alarm and I/O settings. A half-written change could switch an output by mistake, so
//! settings that belong together are written in one request.

use super::{alarms::AlarmSettings, io::IoSettings};
use crate::{
    Result,
    driver::Session,
    map::{Block, Changes},
    protocol::Span,
};

/// Writes all changes in one request if they switch alarms on, or take an output away from a channel.
/// Otherwise a channel could be active for a moment with its old outputs.
pub(super) async fn update_alarm_settings(
    session: Session,
    change: impl FnOnce(&mut AlarmSettings),
) -> Result<()> {
    let mut needs_one_request = false;
    let changes = session.edit(AlarmSettings::layout(), |new: &mut AlarmSettings| {
        let old = new.clone();
        change(new);
        let mut outputs = old.output.iter().flatten().zip(new.output.iter().flatten());
        needs_one_request =
            (new.enabled && !old.enabled) || outputs.any(|(old, new)| *old && !*new);
        Ok(())
    });
    let changes = changes.await?;
    commit_joined(&session, &changes, &|_, _| needs_one_request).await
}

/// Writes the changes to each module in one request. If an analog output gets both a new range and a
/// new source, the changes to all modules go in one request.
pub(super) async fn update_io_settings(
    session: Session,
    change: impl FnOnce(&mut IoSettings),
) -> Result<()> {
    let mut needs_one_request = false;
    let changes = session.edit(IoSettings::layout(), |new: &mut IoSettings| {
        let old = new.clone();
        change(new);
        needs_one_request = (0..4).any(|output| {
            new.analog_source[output] != old.analog_source[output]
                && new.analog_output_range(output) != old.analog_output_range(output)
        });
        Ok(())
    });
    let changes = changes.await?;
    let module_at = |address| {
        let mut registers = IoSettings::layout().registers().iter();
        registers.find(|register| register.span().address == address)?.name().split('.').next()
    };
    let belong_together = |last, next| needs_one_request || module_at(last) == module_at(next);
    commit_joined(&session, &changes, &belong_together).await
}

/// Writes `changes` and reads them back. Two runs of registers are joined into one request if
/// `belong_together(last address of the first run, first address of the second)` is true.
async fn commit_joined(
    session: &Session,
    changes: &Changes<'_>,
    belong_together: &(dyn Fn(u16, u16) -> bool + Sync),
) -> Result<()> {
    let mut runs = changes.runs(u16::MAX)?;
    runs.dedup_by(|next: &mut Span, kept| {
        let joins = belong_together(kept.address + kept.count - 1, next.address);
        if joins {
            *kept = kept.union(*next);
        }
        joins
    });
    session.write_runs(changes, &runs).await?;
    session.read_back(changes, &runs).await
}
