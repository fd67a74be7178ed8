//! The steps between a typed method and its values by name.
//!
//! What is generic here is compiled for each block, so it is kept small, and is never `async`.

use std::future::poll_fn;

use tokio::sync::oneshot;

use crate::{
    Error, Result,
    driver::session::BoxFuture,
    map::{Block, Layout, Reading, Register, Value},
};

/// The values of the block that `read` gives.
pub(super) fn values_of<B: Block>(mut read: BoxFuture<'_, B>) -> BoxFuture<'_, Vec<Value>> {
    Box::pin(poll_fn(move |context| {
        read.as_mut().poll(context).map_ok(|block| Layout::values(&block))
    }))
}

/// The readings of a record, under its number and with no address.
pub(super) fn numbered(readings: Vec<Reading>, number: usize) -> Vec<Reading> {
    let prefix = format!("record.{number}");
    readings.into_iter().map(|it| it.under(&prefix).at(None)).collect()
}

/// The registers of the action `name`.
pub(super) fn write_only(name: &str, layout: &Layout) -> Layout {
    layout.registers().iter().map(|register| register.placed(name, 0).write_only()).collect()
}

/// The value that is given for each register of the action `name`.
pub(super) fn arguments(
    name: &str,
    layout: &Layout,
    given: &[(String, Value)],
) -> Result<Vec<Value>> {
    let argument = |field: &str| match given.iter().find(|(name, _)| name == field) {
        Some((_, value)) => Ok(value.clone()),
        None => Err(Error::invalid_input(format!("`{name}.{field}` must be given too"))),
    };
    layout.registers().iter().map(Register::name).map(argument).collect()
}

/// An edit that makes the assignments, or else changes nothing and reports why.
pub(super) fn assigning<B: Block>(
    assignments: Vec<(String, Value)>,
    report: oneshot::Sender<Error>,
) -> Box<dyn FnOnce(&mut B) + Send> {
    Box::new(move |block| {
        match Layout::build(B::layout().assigned(Layout::values(block), &assignments)) {
            Ok(changed) => *block = changed,
            Err(error) => drop(report.send(error)),
        }
    })
}

/// Runs `update`, and fails too if its edit has reported an error.
pub(super) fn checked(
    update: BoxFuture<'_, ()>,
    mut report: oneshot::Receiver<Error>,
) -> BoxFuture<'_, ()> {
    Box::pin(async move {
        update.await?;
        report.try_recv().map_or(Ok(()), Err)
    })
}
