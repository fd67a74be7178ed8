//! Knowing a file's meter by its identity register.

use super::{
    declared::{Identity, Pattern},
    loaded::Loaded,
};
use crate::{
    Client, Error, ErrorKind, Result,
    driver::{Fit, Probe, Recognition, Stage, read_span},
    map::{Scales, Value, Words},
};

impl Loaded {
    pub(super) fn recognition(&'static self) -> Option<Recognition> {
        let identity = self.declared.identity.as_ref()?;
        Some(Recognition::new(Stage::Identity, move |probe| Box::pin(self.fit(identity, probe))))
    }

    async fn fit(&self, identity: &Identity, probe: &mut Probe) -> Result<Fit> {
        let register = &self.registers[identity.field];
        let (table, span) = (register.table(), register.span());
        let reply = probe.read_from(table, span).await?;
        let value = self.identity_in(identity, reply.words())?;
        let is_among = |patterns: &[Pattern]| patterns.iter().any(|it| it.matches(&value));
        if !is_among(&identity.is) || is_among(&identity.is_not) {
            return Ok(Fit::No);
        }
        // Where a longer read has a measurement at this address, so may any other meter, and that
        // may equal the identity by chance. But then it is the same in both reads.
        let mut others =
            self.registers.iter().filter(|it| it.span() != span && it.overlaps(register));
        let Some(longer) = others.next().map(|other| other.unbroken_span()) else {
            return Ok(Fit::Yes);
        };
        let words =
            Words::from_run(longer.address, probe.read_from(table, longer).await?.words().into());
        Ok((words.get(span) != Some(reply.words())).into())
    }

    /// Refuses a meter that says it is one of the file's look-alikes, whose registers differ.
    pub(super) async fn refuse_look_alike(&self, client: &Client) -> Result<()> {
        let Some(identity) = self.declared.identity.as_ref().filter(|it| !it.is_not.is_empty())
        else {
            return Ok(());
        };
        let register = &self.registers[identity.field];
        let words = Probe::accepted(read_span(client, register.table(), register.span()).await)?;
        let value = self.identity_in(identity, &words.unwrap_or_default())?;
        if !identity.is_not.iter().any(|pattern| pattern.matches(&value)) {
            return Ok(());
        }
        let message = format!("this is no {}: its identity is {value}", self.declared.name);
        Err(Error::new(ErrorKind::WrongModel, message)
            .with_hint("that model has other registers; `--meter auto` may name it"))
    }

    fn identity_in(&self, identity: &Identity, words: &[u16]) -> Result<Value> {
        let register = &self.registers[identity.field];
        let words = Words::from_run(register.span().address, words.into()).with_gaps_absent();
        register.decode(&words, 0, &Scales::default())
    }
}
