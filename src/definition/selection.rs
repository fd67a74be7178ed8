//! Reading some of a file's fields, by its rules for requests.

use std::collections::{HashMap, HashSet};

use super::declared::{Declared, Total, covering};
use crate::{
    Error, Result,
    driver::{Session, is_refusal},
    map::{Layout, Register, Scales, Table, Value, Words, plan},
    protocol::Span,
};

/// Fields that are read together, such as a block or the snapshot.
#[derive(Debug)]
pub(super) struct Selection {
    parts: Vec<Part>,
    totals: Vec<TotalCheck>,
}

/// A total that is read with its parts, to check that they add up to it.
#[derive(Debug)]
struct TotalCheck {
    total: Register,
    parts: Vec<Register>,
    /// One count of each, since each is rounded by itself.
    tolerance: f64,
}

/// The fields of one table, or one field that is read alone.
#[derive(Debug)]
struct Part {
    place: Place,
    layout: Layout,
    /// Its spans, and one for all the terms of each sum that the rules let one request read.
    with_sums_whole: Vec<Span>,
    /// The fields that are not optional.
    required: Layout,
    readable: Vec<Span>,
}

/// Where words come from: a table, and the span if that is read alone.
pub(crate) type Place = (Table, Option<Span>);

/// Words by their place, since the same address can hold different values in different places.
#[derive(Debug, Clone, Default)]
pub(crate) struct Contents {
    pub words: HashMap<Place, Words>,
    /// The fields that do not add up to their total, and so have no value.
    rejected: Vec<(Table, Span)>,
}

impl Contents {
    pub fn value(&self, register: &Register, scales: &Scales) -> Result<Value> {
        let is_rejected = |it: &Register| self.rejected.contains(&(it.table(), it.span()));
        if is_rejected(register) || register.terms().iter().any(is_rejected) {
            return Ok(Value::None);
        }
        self.words_of(register).map_or(Ok(Value::None), |words| register.decode(words, 0, scales))
    }

    pub fn is_zero(&self, register: &Register) -> bool {
        let words = self.words_of(register).and_then(|words| words.get(register.span()));
        words.is_some_and(|words| words.iter().all(|word| *word == 0))
    }

    fn words_of(&self, register: &Register) -> Option<&Words> {
        let alone = self.words.get(&(register.table(), Some(register.span())));
        alone.or_else(|| self.words.get(&(register.table(), None)))
    }
}

impl Declared {
    pub fn place(&self, field: usize, register: &Register) -> Place {
        (register.table(), self.row(field).is_alone.then_some(register.span()))
    }

    /// `fields` by their place, in the order of the first of each.
    pub(super) fn by_place(
        &self,
        registers: &[Register],
        fields: impl IntoIterator<Item = usize>,
    ) -> Vec<(Place, Vec<usize>)> {
        let (mut groups, mut seen) = (Vec::<(Place, Vec<usize>)>::new(), HashSet::new());
        for field in fields.into_iter().filter(|field| seen.insert(*field)) {
            let place = self.place(field, &registers[field]);
            match groups.iter_mut().find(|(of, _)| *of == place) {
                Some((_, fields)) => fields.push(field),
                None => groups.push((place, vec![field])),
            }
        }
        groups
    }
}

impl Selection {
    pub fn new(
        declared: &Declared,
        registers: &[Register],
        fields: impl IntoIterator<Item = usize>,
    ) -> Self {
        let part = |(place, fields): (Place, Vec<usize>)| {
            let layout: Layout = fields.iter().map(|field| registers[*field].clone()).collect();
            let held = fields.iter().flat_map(|field| match &declared.fields[*field].terms[..] {
                [] => std::slice::from_ref(field),
                terms => terms,
            });
            let required = held.filter(|field| !declared.row(**field).is_optional);
            let required = required.map(|field| registers[*field].clone()).collect();
            let (readable, most) = (declared.rules.readable_in(place.0), declared.rules.most);
            let whole = |sum: &Register| {
                let terms: Vec<Span> = sum.terms().iter().map(Register::unbroken_span).collect();
                let is_one_request = plan(&terms, &readable, most).is_ok_and(|it| it.len() == 1);
                terms.into_iter().reduce(covering).filter(|_| is_one_request)
            };
            let sums = layout.registers().iter().filter_map(whole);
            let with_sums_whole = sums.chain(layout.spans().iter().copied()).collect();
            Part { place, layout, with_sums_whole, required, readable }
        };
        let mut fields: Vec<usize> = fields.into_iter().collect();
        let mut totals = Vec::new();
        for Total { field, parts } in &declared.totals {
            let terms = fields.iter().flat_map(|it| &declared.fields[*it].terms);
            if fields.iter().chain(terms).any(|it| parts.contains(it)) {
                let all = parts.iter().chain([field]).copied();
                fields.extend(all.clone());
                totals.push(TotalCheck {
                    total: registers[*field].clone(),
                    parts: parts.iter().map(|part| registers[*part].clone()).collect(),
                    tolerance: all.map(|it| declared.row(it).resolution).sum(),
                });
            }
        }
        Self { parts: declared.by_place(registers, fields).into_iter().map(part).collect(), totals }
    }

    pub async fn fetch(&self, session: &Session) -> Result<Contents> {
        let mut contents = Contents::default();
        for part in &self.parts {
            let words = part.fetch(session).await.map_err(with_hint)?;
            session.observe(part.layout.registers(), &words)?;
            contents.words.insert(part.place, words);
        }
        for check in &self.totals {
            if check.fails(&contents) {
                contents.rejected.extend(check.parts.iter().map(|it| (it.table(), it.span())));
            }
        }
        Ok(contents)
    }
}

impl TotalCheck {
    /// It does not fail if the total or a part has no value.
    fn fails(&self, contents: &Contents) -> bool {
        let number = |it: &Register| contents.value(it, &Scales::default()).ok()?.as_f64();
        let sum: Option<f64> = self.parts.iter().map(number).sum();
        // A float has about seven digits.
        let is_off =
            |(sum, total): (f64, f64)| (sum - total).abs() > self.tolerance + total.abs() * 2e-7;
        sum.zip(number(&self.total)).is_some_and(is_off)
    }
}

impl Part {
    async fn fetch(&self, session: &Session) -> Result<Words> {
        let limit = if self.place.0.holds_bits() { 2000 } else { session.max_read() };
        let requests = plan(&self.with_sums_whole, &self.readable, limit)
            .or_else(|_| plan(self.layout.spans(), &self.readable, limit))?;
        let mut words = Words::default().with_gaps_absent();
        for request in requests {
            let refusal = match self.read(session, request, &mut words).await {
                Err(error) if is_refusal(&error) => error,
                outcome => {
                    outcome?;
                    continue;
                }
            };
            // A variant may lack optional fields, so each of those is asked for by itself.
            let within = |layout: &Layout| -> Vec<Span> {
                layout.spans().iter().copied().filter(|span| request.contains(*span)).collect()
            };
            let (required, mut optional) = (within(&self.required), within(&self.layout));
            optional.retain(|span| !required.contains(span));
            if optional.is_empty() {
                return Err(refusal);
            }
            for request in plan(&required, &[], limit)? {
                self.read(session, request, &mut words).await?;
            }
            for span in optional.into_iter().filter(|span| *span != request) {
                match self.read(session, span, &mut words).await {
                    Err(error) if is_refusal(&error) => {}
                    outcome => outcome?,
                }
            }
        }
        Ok(words)
    }

    async fn read(&self, session: &Session, request: Span, words: &mut Words) -> Result<()> {
        let read = session.fetch_each(self.place.0, &[request]).await?;
        words.insert(request.address, read.get(request).unwrap_or_default().to_vec());
        Ok(())
    }
}

fn with_hint(error: Error) -> Error {
    match is_refusal(&error) {
        true => {
            error.with_hint("check the model, and its file's `addresses`, `table` and `requests`")
        }
        false => error,
    }
}
