//! What has to be written to turn a block as it is into a block as it is wanted.

use super::{Access, Effect, Layout, Register, Scales, Value, Words};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::Span,
};

/// Only what differs is checked and written. So a value that the meter holds outside the manual's
/// range stands in nobody's way, and a counter that was not touched is not set back.
#[derive(Debug)]
pub(crate) struct Changes<'a> {
    layout: &'a Layout,
    before: Words,
    pub wanted: Words,
    changed: Vec<&'a Register>,
}

impl<'a> Changes<'a> {
    pub fn new(
        layout: &'a Layout,
        before: Words,
        values: Vec<Value>,
        scales: &Scales,
    ) -> Result<Self> {
        let mut wanted = before.clone();
        let mut changed = Vec::new();
        for (register, value) in layout.registers().iter().zip(values) {
            // Against `wanted`, since an earlier field may have changed what this one means.
            if register.decode(&wanted, 0, scales)? == value {
                continue;
            }
            if register.access() == Access::Read {
                return Err(Error::invalid_input(format!("`{}` is read-only", register.name())));
            }
            register.encode(&value, &mut wanted, scales)?;
            if differs(register, &wanted, &before) {
                changed.push(register);
            }
        }
        Ok(Self { layout, before, wanted, changed })
    }

    pub fn is_empty(&self) -> bool {
        self.changed.is_empty()
    }

    pub fn changes_link(&self) -> bool {
        self.changed.iter().any(|register| is_link(register))
    }

    /// The runs of at most `limit` registers to write, apart from those that change the link.
    pub fn runs(&self, limit: u16) -> Result<Vec<Span>> {
        runs(self.changed.iter().copied().filter(|register| !is_link(register)), limit)
    }

    /// The runs that change the link. Neighbours that stay as they are fill them up, since the
    /// meter may be out of reach after the first request.
    pub fn link_runs(&self, limit: u16) -> Result<Vec<Span>> {
        let mut runs =
            runs(self.layout.registers().iter().filter(|register| is_link(register)), limit)?;
        runs.retain(|run| self.changed.iter().any(|register| run.contains(register.span())));
        Ok(runs)
    }

    /// Compares what was read back with what was written, wherever `after` reaches.
    pub fn verify(&self, after: &Words, scales: &Scales) -> Result<()> {
        for register in self.changed.iter().filter(|register| after.get(register.span()).is_some())
        {
            if !differs(register, after, &self.wanted) {
                continue;
            }
            let mut read_back = self.wanted.clone();
            read_back.insert(
                register.span().address,
                after.get(register.span()).unwrap_or_default().to_vec(),
            );
            let [old, new, now] = [&self.before, &self.wanted, &read_back]
                .map(|words| register.decode(words, 0, scales));
            let (old, new, now) = (old?, new?, now?);
            // A counter runs on from its preset.
            let ran_on = match (register.effect(), old.as_f64(), new.as_f64(), now.as_f64()) {
                (Effect::ErasesData, Some(old), Some(new), Some(now)) => {
                    (now - new).abs() < (now - old).abs()
                }
                _ => false,
            };
            if !ran_on {
                let name = register.name();
                return Err(Error::new(
                    ErrorKind::NotApplied,
                    match register.is_secret() {
                        true => format!("`{name}` did not take its new value"),
                        false => format!("`{name}` reads back as {now} after {new} was written"),
                    },
                ));
            }
        }
        Ok(())
    }
}

fn is_link(register: &Register) -> bool {
    register.effect() == Effect::ChangesLink
}

fn differs(register: &Register, a: &Words, b: &Words) -> bool {
    let [a, b] = [a, b].map(|words| words.get(register.span()).unwrap_or_default());
    a.iter().zip(b).any(|(a, b)| (a ^ b) & register.mask() != 0)
}

fn runs<'a>(registers: impl Iterator<Item = &'a Register>, limit: u16) -> Result<Vec<Span>> {
    super::plan(&registers.map(Register::span).collect::<Vec<_>>(), &[], limit)
}
