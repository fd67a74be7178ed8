//! Changing a block: reading it, writing what differs, and reading that back.

use super::{BoxFuture, Session, write::MAX_WRITE};
use crate::{
    Result,
    driver::new_time,
    error::{ChangeKind, Changed},
    map::{Block, Changes, Layout, Register, Scales, Table, Value, Words},
    protocol::Span,
};

/// Changing a block. The generic methods are kept short, because they are compiled for each block
/// and closure.
impl Session {
    /// Reads a block, lets `change` alter it, and writes the fields that then differ.
    ///
    /// All new values are checked against the manual's ranges before the first write, and read back
    /// afterwards. Settings of the link are written last, and cannot be read back.
    pub async fn update<B: Block>(&self, change: impl FnOnce(&mut B)) -> Result<()> {
        self.try_update(B::layout(), |block| {
            change(block);
            Ok(())
        })
        .await
    }

    /// Like [`update`](Self::update), but `layout` gives the block's addresses, and `change` may
    /// return an error.
    pub async fn try_update<B: Block>(
        &self,
        layout: &Layout,
        change: impl FnOnce(&mut B) -> Result<()>,
    ) -> Result<()> {
        self.commit(&self.edit(layout, change).await?).await
    }

    /// Reads a block, lets `change` alter it, and checks the result. Nothing is written.
    ///
    /// If ratios or modes scale the block, they are read again too.
    pub async fn edit<'a, B: Block>(
        &self,
        layout: &'a Layout,
        change: impl FnOnce(&mut B) -> Result<()>,
    ) -> Result<Changes<'a>> {
        let (before, scales) = self.fetch_with_scales(layout).await?;
        let values = changed_values(layout, &before, &scales, change)?;
        self.changes_to(layout, before, scales, values).await
    }

    /// Like [`edit`](Self::edit), for words that you have read yourself. It uses the factors of
    /// [`scales`](Self::scales).
    pub fn changes<'a, B: Block>(
        &self,
        layout: &'a Layout,
        before: Words,
        change: impl FnOnce(&mut B) -> Result<()>,
    ) -> Result<Changes<'a>> {
        let values = changed_values(layout, &before, self.scales(), change)?;
        Changes::new(layout, before, values, self.scales())
    }

    /// Like [`update`](Self::update), for a layout that has no struct. `values` are named like its
    /// registers.
    pub async fn assign(&self, layout: &Layout, values: &[(String, Value)]) -> Result<()> {
        let (before, scales) = self.fetch_with_scales(layout).await?;
        let values = new_time::resolved(values, &self.client);
        let values = layout.assigned(layout.decode_values(&before, 0, &scales)?, &values);
        self.commit(&self.changes_to(layout, before, scales, values).await?).await
    }

    fn fetch_with_scales<'a>(&'a self, layout: &'a Layout) -> BoxFuture<'a, (Words, Scales)> {
        Box::pin(async move {
            let scales = match layout.registers().iter().any(Register::is_scaled) {
                true => self.scales_after(Vec::new()).await?,
                false => self.scales().clone(),
            };
            Ok((self.fetch(layout).await?, scales))
        })
    }

    /// If a block has both a ratio and values that it scales, the new values are encoded with the
    /// new ratio.
    fn changes_to<'s, 'a: 's>(
        &'s self,
        layout: &'a Layout,
        before: Words,
        mut scales: Scales,
        mut values: Vec<Value>,
    ) -> BoxFuture<'s, Changes<'a>> {
        Box::pin(async move {
            let (registers, old) = (layout.registers(), layout.decode_values(&before, 0, &scales)?);
            let assumed: Vec<_> = (registers.iter().zip(&values).zip(&old))
                .filter(|((register, new), old)| register.governs() && new != old)
                .map(|((register, new), _)| (register.clone(), new.clone()))
                .collect();
            if !assumed.is_empty() && registers.iter().any(Register::is_scaled) {
                scales = self.scales_after(assumed).await?;
                for ((register, value), old) in registers.iter().zip(&mut values).zip(&old) {
                    if value == old {
                        *value = register.decode(&before, 0, &scales)?;
                    }
                }
            }
            Changes::new(layout, before, values, &scales)
        })
    }

    /// Writes `changes` and reads them back. Settings of the link are written last, and are not
    /// read back.
    pub fn commit<'a>(&'a self, changes: &'a Changes<'_>) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let runs = changes.runs(MAX_WRITE)?;
            self.write_runs(changes, &runs).await?;
            self.read_back(changes, &runs).await?;
            self.write_runs(changes, &changes.link_runs(MAX_WRITE)?).await
        })
    }

    /// Writes every change, those to the link too, and reads nothing back.
    pub async fn write_changes(&self, changes: &Changes<'_>) -> Result<()> {
        self.write_runs(changes, &all_runs(changes)?).await
    }

    /// Writes these runs of `changes`, in this order, and reads nothing back.
    pub fn write_runs<'a>(
        &'a self,
        changes: &'a Changes<'_>,
        runs: &'a [Span],
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            for (span, request) in self.requests(changes.layout().table(), changes.wanted(), runs) {
                let touched = changes.registers().iter().filter(|it| it.span().overlaps(span));
                let changed = |register: &&Register| {
                    let is_whole = register.span().end() <= span.end();
                    let kind =
                        if is_whole { ChangeKind::Written } else { ChangeKind::PartlyWritten };
                    Changed::new(self.full_name(register.name()), kind)
                };
                self.send(request, &touched.map(changed).collect::<Vec<_>>()).await?;
            }
            Ok(())
        })
    }

    /// Reads these runs of `changes` back, and [verifies](Self::verify) them.
    pub fn read_back<'a>(
        &'a self,
        changes: &'a Changes<'a>,
        runs: &'a [Span],
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let is_written =
                |register: &&Register| runs.iter().any(|run| run.contains(register.span()));
            let written = changes.layout().registers().iter().filter(is_written);
            let parts: Vec<Span> = written.map(Register::unbroken_span).collect();
            let fetched = match changes.layout().table() {
                Table::Holding => self.fetch_spans(&parts).await?,
                table => self.fetch_each(table, runs).await?,
            };
            // The read may include link settings that have not been written yet. Leave those out.
            let mut after = Words::default();
            for run in runs {
                after.insert(run.address, fetched.get(*run).unwrap_or_default().to_vec());
            }
            self.verify(changes, &after)
        })
    }

    /// Fails if a written register has another value in `after`. Registers that `after` lacks are
    /// not checked. If the meter ignored a write, the error does not list it as written.
    pub fn verify(&self, changes: &Changes<'_>, after: &Words) -> Result<()> {
        for register in changes.ignored(after) {
            self.note_undoing(&Ok(()), &self.written(register));
            self.writing.iter().for_each(|(journal, _)| journal.remove_addresses(register.span()));
        }
        changes.verify(after, changes.scales())
    }

    /// Writes `changes` to a buffer in the meter, where they do nothing until they are applied.
    /// Returns what applying them will change, for [`send`](Self::send).
    pub async fn stage(&self, changes: &Changes<'_>) -> Result<Vec<Changed>> {
        for (_, request) in self.requests(Table::Holding, changes.wanted(), &all_runs(changes)?) {
            self.send(request, &[]).await?;
        }
        Ok(changes.registers().iter().map(|register| self.written(register)).collect())
    }

    fn written(&self, register: &Register) -> Changed {
        Changed::new(self.full_name(register.name()), ChangeKind::Written)
    }
}

fn changed_values<B: Block>(
    layout: &Layout,
    before: &Words,
    scales: &Scales,
    change: impl FnOnce(&mut B) -> Result<()>,
) -> Result<Vec<Value>> {
    let mut block: B = layout.decode(before, 0, scales)?;
    change(&mut block).map(|()| Layout::values(&block))
}

fn all_runs(changes: &Changes<'_>) -> Result<Vec<Span>> {
    Ok([changes.runs(MAX_WRITE)?, changes.link_runs(MAX_WRITE)?].concat())
}
