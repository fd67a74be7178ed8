//! Changing the blocks in which a state between two requests could switch an output.

use super::{alarms::AlarmSettings, io::IoSettings};
use crate::{
    Result,
    driver::Session,
    map::{Block, Changes},
    protocol::Span,
};

/// Everything goes in one request if alarms are switched on, or an output is taken from a channel.
/// Else a channel could be on for a moment with its old outputs.
pub(super) async fn update_alarm_settings(
    session: Session,
    change: impl FnOnce(&mut AlarmSettings),
) -> Result<()> {
    let mut is_delicate = false;
    let changes = session.edit(AlarmSettings::layout(), |new: &mut AlarmSettings| {
        let old = new.clone();
        change(new);
        let mut outputs = old.output.iter().flatten().zip(new.output.iter().flatten());
        is_delicate = (new.enabled && !old.enabled) || outputs.any(|(old, new)| *old && !*new);
        Ok(())
    });
    let changes = changes.await?;
    commit_joined(&session, &changes, &|_, _| is_delicate).await
}

/// The settings of one module go in one request. So do all, if an analog output gets both a new
/// range and a new quantity.
pub(super) async fn update_io_settings(
    session: Session,
    change: impl FnOnce(&mut IoSettings),
) -> Result<()> {
    let mut is_delicate = false;
    let changes = session.edit(IoSettings::layout(), |new: &mut IoSettings| {
        let old = new.clone();
        change(new);
        is_delicate = (0..4).any(|output| {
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
    let belong_together = |last, next| is_delicate || module_at(last) == module_at(next);
    commit_joined(&session, &changes, &belong_together).await
}

/// Writes `changes` and reads them back. Two runs become one request where `belong_together` says
/// so of the last address of one and the first of the next.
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
