//! Which registers must be written to change a block.

use super::{Access, Effect, Layout, Register, Scales, Value, Words};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::Span,
};

/// The writes that turn a block's present values into the wanted ones.
///
/// Only what differs is checked and written. So a value that the meter holds outside the manual's
/// range does not block other changes, and a counter that was not edited is not set back.
#[derive(Debug)]
pub struct Changes<'a> {
    layout: &'a Layout,
    scales: Scales,
    before: Words,
    wanted: Words,
    changed: Vec<&'a Register>,
}

impl<'a> Changes<'a> {
    /// Checks and encodes those of `values`, one for each register, that `before` does not hold.
    pub fn new(
        layout: &'a Layout,
        before: Words,
        values: Vec<Value>,
        scales: &Scales,
    ) -> Result<Self> {
        let mut wanted = before.clone();
        let mut changed = Vec::new();
        for (register, value) in layout.registers().iter().zip(values) {
            if register.selector().is_some() && register.decode(&before, 0, scales)? == value {
                register.check_kept(&value, &before, &wanted)?;
            }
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
        Ok(Self { layout, scales: scales.clone(), before, wanted, changed })
    }

    /// The block's registers.
    pub fn layout(&self) -> &'a Layout {
        self.layout
    }

    /// Those of them that change.
    pub fn registers(&self) -> &[&'a Register] {
        &self.changed
    }

    /// The block's words as they are.
    pub fn before(&self) -> &Words {
        &self.before
    }

    /// The block's words as they are to be.
    pub fn wanted(&self) -> &Words {
        &self.wanted
    }

    /// Whether there is nothing to write.
    pub fn is_empty(&self) -> bool {
        self.changed.is_empty()
    }

    /// Whether the meter may be out of reach afterwards.
    pub fn changes_link(&self) -> bool {
        self.changed.iter().any(|register| is_link(register))
    }

    /// The runs of at most `limit` registers to write, apart from those that change the link.
    ///
    /// Ratios and modes come before what they scale. An alarm channel, or any other group with a
    /// selector, is one run from its first change to its last: half changed, it could trip.
    pub fn runs(&self, limit: u16) -> Result<Vec<Span>> {
        let scales_any = self.changed.iter().any(|register| register.is_scaled());
        let (first, rest): (Vec<&Register>, Vec<_>) = (self.changed.iter().copied())
            .filter(|register| !is_link(register))
            .partition(|register| scales_any && register.governs());
        let mut spans: Vec<Span> = rest.iter().map(|register| register.span()).collect();
        let is_in_use =
            |it: &&Register| it.selector().is_some() && !it.selects_nothing(&self.wanted);
        for selected in self.layout.registers().iter().filter(is_in_use) {
            let group = rest.iter().filter(|it| parent(it) == parent(selected));
            let whole = group.map(|register| register.span()).reduce(Span::union);
            spans.extend(whole.filter(|span| span.count <= limit && self.can_rewrite(*span)));
        }
        Ok([runs(first.into_iter(), limit)?, super::plan(&spans, &[], limit)?].concat())
    }

    /// Whether writing again the words of `span` that stay as they are does no harm.
    fn can_rewrite(&self, span: Span) -> bool {
        span.addresses().all(|address| {
            self.layout.registers().iter().any(|register| {
                register.span().contains(Span::new(address, 1))
                    && register.access() == Access::ReadWrite
                    && register.effect() == Effect::None
            })
        })
    }

    /// The runs that change the link. Neighbours that stay as they are fill them up, since the
    /// meter may be out of reach after the first request.
    pub(crate) fn link_runs(&self, limit: u16) -> Result<Vec<Span>> {
        let mut runs =
            runs(self.layout.registers().iter().filter(|register| is_link(register)), limit)?;
        runs.retain(|run| self.changed.iter().any(|register| run.contains(register.span())));
        Ok(runs)
    }

    /// Compares what was read back with what was written, wherever `after` reaches.
    pub fn verify(&self, after: &Words, scales: &Scales) -> Result<()> {
        let Some(register) = self.not_applied(after).next() else { return Ok(()) };
        let [_, new, now] = self.old_new_and_now(register, after, scales)?;
        let name = register.name();
        let message = match register.is_secret() {
            true => format!("`{name}` did not take its new value"),
            false => format!("`{name}` reads back as {now} after {new} was written"),
        };
        Err(Error::new(ErrorKind::NotApplied, message))
    }

    pub(crate) fn scales(&self) -> &Scales {
        &self.scales
    }

    /// The registers that were written, and that `after` shows to be as they were.
    pub(crate) fn ignored(&self, after: &Words) -> impl Iterator<Item = &'a Register> {
        self.not_applied(after).filter(|register| {
            register.effect() == Effect::ErasesData || !differs(register, after, &self.before)
        })
    }

    fn not_applied(&self, after: &Words) -> impl Iterator<Item = &'a Register> {
        self.changed.iter().copied().filter(|register| {
            after.get(register.span()).is_some()
                && differs(register, after, &self.wanted)
                && !self.has_run_on(register, after)
        })
    }

    /// Whether it is a counter that has counted on from its preset.
    fn has_run_on(&self, register: &Register, after: &Words) -> bool {
        let values = self.old_new_and_now(register, after, &self.scales);
        match values.map(|values| values.map(|value| value.as_f64())) {
            Ok([old, Some(new), Some(now)]) if register.effect() == Effect::ErasesData => {
                old.is_none_or(|old| (now - new).abs() < (now - old).abs())
            }
            _ => false,
        }
    }

    fn old_new_and_now(
        &self,
        register: &Register,
        after: &Words,
        scales: &Scales,
    ) -> Result<[Value; 3]> {
        let (span, mut read_back) = (register.span(), self.wanted.clone());
        read_back.insert(span.address, after.get(span).unwrap_or_default().to_vec());
        let [old, new, now] =
            [&self.before, &self.wanted, &read_back].map(|words| register.decode(words, 0, scales));
        Ok([old?, new?, now?])
    }
}

impl Layout {
    /// `values`, one for each register, with those that `given` names replaced.
    pub fn assigned(&self, mut values: Vec<Value>, given: &[(String, Value)]) -> Vec<Value> {
        for (register, slot) in self.registers().iter().zip(&mut values) {
            if let Some((_, value)) = given.iter().rfind(|(name, _)| name == register.name()) {
                *slot = value.clone();
            }
        }
        values
    }
}

/// The group that a register is a field of, such as `channel.1`.
fn parent(register: &Register) -> &str {
    register.name().rsplit_once('.').map_or("", |parts| parts.0)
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
