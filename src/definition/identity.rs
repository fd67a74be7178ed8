//! Detecting a file's meter by its identity register.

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
        let identity = self.declared.identity.as_ref().filter(|it| !it.is.is_empty())?;
        Some(Recognition::new(Stage::Identity, move |probe| Box::pin(self.fit(identity, probe))))
    }

    async fn fit(&self, identity: &Identity, probe: &mut Probe) -> Result<Fit> {
        if identity.is_late && probe.has_match() {
            return Ok(Fit::No);
        }
        let register = &self.registers[identity.field];
        let (table, span) = (register.table(), register.span());
        let reply = probe.read_from(table, span).await?;
        let value = self.identity_in(identity, reply.words())?;
        let is_among = |patterns: &[Pattern]| patterns.iter().any(|it| it.matches(&value));
        if !is_among(&identity.is) || is_among(&identity.is_not) {
            return Ok(Fit::No);
        }
        // On this model the address is also part of a measurement. On another meter it may be
        // nothing else, and equal the identity by chance. A longer read then gives nearly the same.
        let mut others =
            self.registers.iter().filter(|it| it.span() != span && it.overlaps(register));
        let Some(longer) = others.next().map(|other| other.unbroken_span()) else {
            return Ok(Fit::Yes);
        };
        let words =
            Words::from_run(longer.address, probe.read_from(table, longer).await?.words().into());
        let Some(words) = words.get(span) else { return Ok(Fit::No) };
        Ok(match (value.as_f64(), self.identity_in(identity, words)?.as_f64()) {
            (Some(alone), Some(within)) => !(0.5..=2.0).contains(&(within / alone)),
            _ => words != reply.words(),
        }
        .into())
    }

    /// Refuses a meter whose identity is listed in `is_not`, because that model has other registers.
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
