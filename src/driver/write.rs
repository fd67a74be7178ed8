//! One procedure's use of a meter: writing, and reading back.

use super::Session;
use crate::{
    Result,
    map::{Block, Changes, Command, Layout, Table, Words},
    protocol::{Request, Span},
};

const MAX_WRITE: u16 = 123;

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
        let changes = self.changes(layout, self.fetch(layout).await?, change)?;
        let runs = changes.runs(MAX_WRITE)?;
        let written = || runs.iter().flat_map(|run| run.addresses());
        self.write_runs(layout.table(), &changes.wanted, &runs).await?;

        let rest = async {
            let after = match layout.table() {
                _ if runs.is_empty() => Words::default(),
                Table::Holding => self.fetch_spans(&self.parts_of(layout, &runs)).await?,
                table => self.fetch_each(table, &runs).await?,
            };
            // A request may have taken in link settings, which are still to be written.
            let mut read_back = Words::default();
            for run in &runs {
                read_back.insert(run.address, after.get(*run).unwrap_or_default().to_vec());
            }
            changes.verify(&read_back, self.scales())?;
            self.write_runs(layout.table(), &changes.wanted, &changes.link_runs(MAX_WRITE)?).await
        };
        rest.await.map_err(|error| match error.kind() {
            crate::ErrorKind::NotApplied => error,
            _ => error.with_written(written()),
        })
    }

    fn parts_of(&self, layout: &Layout, runs: &[Span]) -> Vec<Span> {
        let spans = layout.registers().iter().map(|register| register.span());
        spans.filter(|span| runs.iter().any(|run| run.contains(*span))).collect()
    }

    pub(crate) fn changes<'a, B: Block>(
        &self,
        layout: &'a Layout,
        before: Words,
        change: impl FnOnce(&mut B) -> Result<()>,
    ) -> Result<Changes<'a>> {
        let mut block: B = layout.decode(&before, 0, self.scales())?;
        change(&mut block)?;
        Changes::new(layout, before, Layout::values(&block), self.scales())
    }

    /// Writes every change, those to the link too, and reads nothing back.
    pub(crate) async fn write_changes(&self, changes: &Changes<'_>) -> Result<()> {
        let runs = [changes.runs(MAX_WRITE)?, changes.link_runs(MAX_WRITE)?].concat();
        self.write_runs(Table::Holding, &changes.wanted, &runs).await
    }

    /// Sets off a command.
    pub async fn run(&self, command: Command) -> Result<()> {
        self.write(command.address, &[command.value]).await
    }

    /// Writes holding registers by the function that the meter has. If that takes several requests
    /// and one fails, the error lists the registers already written.
    pub async fn write(&self, address: u16, values: &[u16]) -> Result<()> {
        let span = Span::covering(address, values);
        self.write_runs(Table::Holding, &Words::from_run(address, values.to_vec()), &[span]).await
    }

    async fn write_runs(&self, table: Table, words: &Words, runs: &[Span]) -> Result<()> {
        let has_multiple = table == Table::Holding && self.profile.functions.contains(&0x10);
        let step = if has_multiple { MAX_WRITE.into() } else { 1 };
        let mut written = Vec::new();
        for run in runs {
            let chunks = words.get(*run).unwrap_or_default().chunks(step);
            for (address, values) in run.addresses().step_by(step).zip(chunks) {
                let request = match table {
                    _ if has_multiple => Request::WriteRegisters(address, values.to_vec()),
                    Table::Coil => Request::WriteCoil(address, values[0] != 0),
                    _ => Request::WriteRegister(address, values[0]),
                };
                if let Err(error) = self.client.call(request).await {
                    return Err(error.with_written(written));
                }
                written.extend(Span::covering(address, values).addresses());
            }
        }
        Ok(())
    }
}
