//! One procedure's use of a meter: writing, reading back, and keeping track of what has changed.

use super::{BoxFuture, Session};
use crate::{
    Result,
    error::{ChangeKind, Changed},
    map::{Block, Changes, Command, Layout, Register, Scales, Table, Value, Words},
    protocol::{Request, Span},
};

const MAX_WRITE: u16 = 123;

/// Changing a block. The generic methods are thin, since there is a copy for each block and closure.
impl Session {
    /// Reads a block, lets `change` alter it, and writes the fields that then differ.
    ///
    /// All of them are checked against the manual's ranges before the first is written, and read
    /// back afterwards. Those that change the link go last, and cannot be read back.
    pub async fn update<B: Block>(&self, change: impl FnOnce(&mut B)) -> Result<()> {
        self.try_update(B::layout(), |block| {
            change(block);
            Ok(())
        })
        .await
    }

    /// Like [`update`](Self::update), for a block placed anywhere, and a change that may refuse.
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

    /// Like [`edit`](Self::edit), for words that you have fetched, and by [`scales`](Self::scales).
    pub fn changes<'a, B: Block>(
        &self,
        layout: &'a Layout,
        before: Words,
        change: impl FnOnce(&mut B) -> Result<()>,
    ) -> Result<Changes<'a>> {
        let values = changed_values(layout, &before, self.scales(), change)?;
        Changes::new(layout, before, values, self.scales())
    }

    /// Like [`update`](Self::update), for a layout that has no struct. `values` go by the names of
    /// its registers.
    pub async fn assign(&self, layout: &Layout, values: &[(String, Value)]) -> Result<()> {
        let (before, scales) = self.fetch_with_scales(layout).await?;
        let values = layout.assigned(layout.decode_values(&before, 0, &scales)?, values);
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

    /// Where a block has both a ratio and what it scales, new values count by the new ratio.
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

    /// Writes `changes` and reads them back. Those to the link go last, and are not read back.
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
                    Changed::new(self.name(register.name()), kind)
                };
                self.send(request, &touched.map(changed).collect::<Vec<_>>()).await?;
            }
            Ok(())
        })
    }

    /// Reads these runs of `changes` back, and [verifies](Self::verify) them.
    pub async fn read_back(&self, changes: &Changes<'_>, runs: &[Span]) -> Result<()> {
        let is_written =
            |register: &&Register| runs.iter().any(|run| run.contains(register.span()));
        let written = changes.layout().registers().iter().filter(is_written);
        let parts: Vec<Span> = written.map(Register::read_span).collect();
        let fetched = match changes.layout().table() {
            Table::Holding => self.fetch_spans(&parts).await?,
            table => self.fetch_each(table, runs).await?,
        };
        // A request may have taken in link settings, which are still to be written.
        let mut after = Words::default();
        for run in runs {
            after.insert(run.address, fetched.get(*run).unwrap_or_default().to_vec());
        }
        self.verify(changes, &after)
    }

    /// Fails unless `after` holds what was written, wherever it reaches. What the meter ignored
    /// is not named as written.
    pub fn verify(&self, changes: &Changes<'_>, after: &Words) -> Result<()> {
        for register in changes.ignored(after) {
            self.record_undoing(&Ok(()), &self.written(register));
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
        Changed::new(self.name(register.name()), ChangeKind::Written)
    }
}

/// Single writes. If the procedure fails, its error names all that these have changed.
impl Session {
    /// Sets off a command.
    pub async fn run(&self, command: Command) -> Result<()> {
        self.write_as(command.address, &[command.value], &[command.changed()]).await
    }

    /// Writes holding registers by the function that the meter has.
    ///
    /// An error calls them by the procedure's [name](Self::name), or else by their addresses.
    pub async fn write(&self, address: u16, values: &[u16]) -> Result<()> {
        let name = match self.name("") {
            name if name.is_empty() => Span::covering(address, values).to_string(),
            name => name,
        };
        self.write_as(address, values, &[Changed::new(name, ChangeKind::Written)]).await
    }

    /// Like [`write`](Self::write), for a write that makes the changes `changed`, if any.
    pub fn write_as<'a>(
        &'a self,
        address: u16,
        values: &[u16],
        changed: &'a [Changed],
    ) -> BoxFuture<'a, ()> {
        let (words, span) =
            (Words::from_run(address, values.to_vec()), Span::covering(address, values));
        let requests = self.requests(Table::Holding, &words, &[span]);
        Box::pin(async move {
            let in_part = |whole: &Changed| match whole.kind {
                ChangeKind::Written => Changed::new(&whole.name, ChangeKind::PartlyWritten),
                _ => whole.clone(),
            };
            let partly: Vec<Changed> = changed.iter().map(in_part).collect();
            for (part, request) in requests {
                self.send(request, if part.end() == span.end() { changed } else { &partly })
                    .await?;
            }
            Ok(())
        })
    }

    /// Sends any request that makes the changes `changed`, and [records](Self::record) them.
    pub fn send<'a>(&'a self, request: Request, changed: &'a [Changed]) -> BoxFuture<'a, ()> {
        let span = match &request {
            Request::WriteRegister(address, _) => Span::new(*address, 1),
            Request::WriteRegisters(address, values) => Span::covering(*address, values),
            Request::WriteCoil(address, _) => Span::new(*address, 1),
            _ => Span::new(0, 0),
        };
        Box::pin(async move {
            let outcome = self.client.call(request).await.map(drop);
            self.record(&outcome, changed);
            if outcome.is_ok() && !changed.is_empty() {
                self.writing.iter().for_each(|(journal, _)| journal.add_addresses(span));
            }
            outcome
        })
    }

    /// Notes changes by the outcome of the request that makes them: as certain if it succeeded,
    /// as uncertain if it went unconfirmed, and not at all if it was refused or never sent.
    pub fn record(&self, outcome: &Result<()>, changed: &[Changed]) {
        self.writing.iter().for_each(|(journal, _)| journal.record(outcome, changed));
    }

    /// The reverse of [`record`](Self::record), for a request that undoes a change, as locking
    /// does. Pass `Ok(())` where a read has shown that the change was never made.
    pub fn record_undoing(&self, outcome: &Result<()>, changed: &Changed) {
        self.writing.iter().for_each(|(journal, _)| journal.record_undoing(outcome, changed));
    }

    /// What the procedure has changed so far, for an error that may come after it has ended.
    pub fn changed(&self) -> Vec<Changed> {
        self.writing.as_ref().map_or_else(Vec::new, |(journal, _)| journal.changed())
    }

    /// The full name of `field`, under the name that was given to
    /// [`Device::changing`](crate::driver::Device::changing).
    pub fn name(&self, field: &str) -> String {
        let own = self.writing.as_ref().map_or("", |(journal, _)| &journal.name);
        let dot = if own.is_empty() || field.is_empty() { "" } else { "." };
        format!("{own}{dot}{field}")
    }

    /// The requests that write `runs` of `words`, each with what it covers.
    fn requests(&self, table: Table, words: &Words, runs: &[Span]) -> Vec<(Span, Request)> {
        let has_multiple = table == Table::Holding && self.profile.functions.contains(&0x10);
        let step = if has_multiple { MAX_WRITE.into() } else { 1 };
        let mut requests = Vec::new();
        for run in runs {
            let chunks = words.get(*run).unwrap_or_default().chunks(step);
            for (address, values) in run.addresses().step_by(step).zip(chunks) {
                let request = match table {
                    _ if has_multiple => Request::WriteRegisters(address, values.to_vec()),
                    Table::Coil => Request::WriteCoil(address, values[0] != 0),
                    _ => Request::WriteRegister(address, values[0]),
                };
                requests.push((Span::covering(address, values), request));
            }
        }
        requests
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
