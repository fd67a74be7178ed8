//! The registers of a meter file's meter, which obey the file's rules and follow a load.

use std::collections::HashSet;

use crate::{
    AnyModel, Exception, Result,
    definition::{
        declared::{Meaning, Pattern},
        loaded::Loaded,
        selection::{Contents, Place},
    },
    map::{Access, Register, Scales, Table, Value, Words},
    protocol::{Request, Response, Span},
    sim::{
        Load,
        image::registers_written,
        mains::{Mains, phase_index},
    },
    units::Amperes,
};

/// The power of ten that each exponent starts at. It rises until its values fit.
const FINEST: i16 = -3;

#[derive(Debug, Clone)]
pub(super) struct FileImage {
    file: &'static Loaded,
    contents: Contents,
    scales: Scales,
    /// The fields that follow the load.
    measured: Vec<usize>,
}

impl FileImage {
    /// `None` unless `model` was made of a file.
    pub fn of(model: &AnyModel) -> Option<Self> {
        Loaded::with_profile(model.map().profile()).map(Self::new)
    }

    fn new(file: &'static Loaded) -> Self {
        let Loaded { declared, registers, .. } = file;
        let mains = Mains::new(Load::default());
        let is_measured = |field: &usize| {
            let row = declared.row(*field);
            matches!(row.meaning, Meaning::Quantity(_))
                && !row.is_writable
                && row.simulated.is_none()
                && reading(&mains, registers[*field].name(), 1.0).is_some()
        };
        // A sum of measured fields follows from them.
        let has_measured_terms =
            |field: &usize| declared.fields[*field].terms.iter().any(is_measured);
        let measured = (0..registers.len()).filter(|it| is_measured(it) && !has_measured_terms(it));
        let (contents, scales) = (Contents::default(), Scales::default());
        let mut image = Self { file, contents, scales, measured: measured.collect() };
        image.lay_out();
        image.choose_ratios();
        image.reset_exponents();
        image
    }

    /// The part of `load` that the meter sees: only phase a, if it has one phase.
    pub fn connected(&self, mut load: Load) -> Load {
        if self.file.declared.is_single_phase {
            (load.current.b, load.current.c) = (Amperes(0.0), Amperes(0.0));
        }
        load
    }

    /// Sets the registers of both tables that have these addresses.
    pub fn set_words(&mut self, address: u16, words: &[u16]) {
        for ((table, _), held) in &mut self.contents.words {
            for (address, word) in (address..=u16::MAX).zip(words) {
                if !table.holds_bits() && held.word(address).is_some() {
                    held.insert(address, vec![*word]);
                }
            }
        }
    }

    pub fn carry_out(&mut self, request: &Request, mains: &Mains) -> Result<Response, Exception> {
        if !self.file.profile.functions.contains(&request.function()) {
            return Err(Exception::IllegalFunction);
        }
        let bits = |words: Vec<u16>| Response::Bits(words.iter().map(|word| *word != 0).collect());
        match (request, registers_written(request)) {
            (_, Some((span, words))) => self.write(Table::Holding, span, words),
            (Request::WriteCoil(address, on), _) => {
                self.write(Table::Coil, Span::new(*address, 1), &[(*on).into()])
            }
            (Request::ReadCoils(span), _) => self.read(Table::Coil, *span, mains).map(bits),
            (Request::ReadDiscreteInputs(span), _) => {
                self.read(Table::DiscreteInput, *span, mains).map(bits)
            }
            (Request::ReadHoldingRegisters(span), _) => {
                self.read(Table::Holding, *span, mains).map(Response::Registers)
            }
            (Request::ReadInputRegisters(span), _) => {
                self.read(Table::Input, *span, mains).map(Response::Registers)
            }
            _ => Err(Exception::IllegalValue),
        }
    }

    fn read(&mut self, table: Table, span: Span, mains: &Mains) -> Result<Vec<u16>, Exception> {
        let (rules, place) = (&self.file.declared.rules, self.place_of(table, span));
        if span.count > rules.most_in(table) {
            return Err(Exception::IllegalValue);
        } else if place.1.is_none() && rules.widened(table, span) != span {
            return Err(Exception::IllegalAddress);
        }
        let file = self.file;
        let is_read = |field: &usize| {
            let overlaps = |it: &Register| it.table() == table && it.unbroken_span().overlaps(span);
            parts(&file.registers[*field]).iter().any(overlaps)
        };
        let fields: Vec<usize> = self.measured.iter().copied().filter(is_read).collect();
        self.measure(&fields, mains);
        self.words(place).get(span).map(Vec::from).ok_or(Exception::IllegalAddress)
    }

    fn write(&mut self, table: Table, span: Span, words: &[u16]) -> Result<Response, Exception> {
        let writable = self
            .file
            .registers
            .iter()
            .filter(|it| it.access() != Access::Read && it.table() == table);
        let writable: HashSet<u16> = writable.flat_map(|it| it.span().addresses()).collect();
        if !span.addresses().all(|address| writable.contains(&address)) {
            return Err(Exception::IllegalAddress);
        }
        self.words(self.place_of(table, span)).insert(span.address, words.to_vec());
        Ok(Response::Written)
    }

    fn place_of(&self, table: Table, span: Span) -> Place {
        (table, Some(span).filter(|span| self.contents.words.contains_key(&(table, Some(*span)))))
    }

    fn words(&mut self, place: Place) -> &mut Words {
        self.contents.words.entry(place).or_default()
    }

    /// Zeros at every address that may be read, and then the identity and the settings.
    fn lay_out(&mut self) {
        let Loaded { declared, registers, .. } = self.file;
        let ranges = declared.rules.readable.iter().map(|(table, span)| ((*table, None), *span));
        let fields = registers
            .iter()
            .enumerate()
            .map(|(field, it)| (declared.place(field, it), it.unbroken_span()));
        let mut spans: Vec<_> = ranges.chain(fields).collect();
        spans.sort_by_key(|(_, span)| *span);
        for (place, span) in spans {
            self.words(place).insert(span.address, vec![0; span.count.into()]);
        }
        if let Some(identity) = &declared.identity {
            let value = identity.is.first().map_or(Value::None, |pattern| match pattern {
                Pattern::Numbers(numbers) => Value::Integer(*numbers.start()),
                Pattern::Start(text) => Value::Text(text.clone()),
            });
            self.store(identity.field, &value);
        }
        let is_ratio = |field| declared.ratios.iter().any(|it| it.fields().any(|of| of == field));
        let is_rating = |field| declared.ratios.iter().any(|it| it.ratings().any(|of| of == field));
        // Ratios first, since they may scale the others.
        for ratios in [true, false] {
            for field in (0..registers.len()).filter(|field| is_ratio(*field) == ratios) {
                let row = declared.row(field);
                // A transformer's rating starts at 1, and a power of ten at 0.
                let usual = f64::from(u8::from(is_rating(field)));
                let allowed = row.range.map(|(least, most)| usual.clamp(least, most));
                let listed = row.one_of.first().map(|first| f64::from(*first));
                if let Some(number) =
                    row.simulated.or(listed).or(allowed).or(ratios.then_some(usual))
                {
                    self.store(field, &Value::number(number, None));
                }
            }
            self.read_ratios();
        }
    }

    /// Raises the ratios that the file gives no value for, until a large load fits the registers.
    fn choose_ratios(&mut self) {
        const MOST_STEPS: usize = 8;
        let declared = self.file.declared;
        let mut load = Load::default();
        load.current = load.current.map(|current| current * 1.5);
        let mains = Mains::new(self.connected(load));
        for _ in 0..MOST_STEPS {
            self.reset_exponents();
            let misfits = self.measure(&self.measured.clone(), &mains);
            // A current shows which ratio is too low better than a power does, which has two.
            let raisable = misfits.into_iter().filter_map(|field| {
                let ratios = &declared.row(field).ratios;
                let primary = declared.ratios[*ratios.last()?].primary.field()?;
                let (row, now) =
                    (declared.row(primary), self.value(&self.file.registers[primary])?);
                let raised = row.range.map_or(now * 10.0, |(_, most)| most.min(now * 10.0));
                (row.simulated.is_none() && raised > now).then_some((ratios.len(), primary, raised))
            });
            match raisable.min_by_key(|(ratios, ..)| *ratios) {
                Some((_, primary, raised)) => self.store(primary, &Value::number(raised, None)),
                None => break,
            }
        }
    }

    pub fn reset_exponents(&mut self) {
        for (place, address) in self.exponents(&self.measured) {
            self.words(place).insert(address, vec![FINEST as u16]);
        }
    }

    /// Stores the measurements of `fields`, and returns those that do not fit their registers.
    fn measure(&mut self, fields: &[usize], mains: &Mains) -> Vec<usize> {
        self.read_ratios();
        loop {
            let mut misfits = fields.to_vec();
            misfits.retain(|field| !self.hold(*field, mains));
            let mut is_raised = false;
            for (place, address) in self.exponents(&misfits) {
                let words = self.words(place);
                if let Some(exponent @ ..10) = words.word(address).map(|word| word as i16) {
                    words.insert(address, vec![(exponent + 1) as u16]);
                    is_raised = true;
                }
            }
            if !is_raised {
                return misfits;
            }
        }
    }

    /// Stores a field's measurement, and says whether it reads back to within a count.
    fn hold(&mut self, field: usize, mains: &Mains) -> bool {
        let register = &self.file.registers[field];
        let phases = if self.file.declared.is_single_phase { 1.0 } else { 3.0 };
        let wanted = reading(mains, register.name(), phases).unwrap_or_default();
        self.store(field, &Value::number(wanted, None));
        if wanted < 0.0
            && register.name().starts_with("power_factor")
            && self.value(register) == Some(0.0)
        {
            // A meter whose power factor has no sign gives its magnitude on export.
            self.store(field, &Value::number(-wanted, None));
        }
        let words = self.contents.words.get(&self.file.declared.place(field, register));
        let step = |it: &Register| it.step(words?, &self.scales).ok();
        let step = parts(register).iter().filter_map(step).fold(wanted.abs() * 1e-6, f64::max);
        self.value(register).is_some_and(|held| (held - wanted).abs() <= step)
    }

    fn exponents(&self, fields: &[usize]) -> HashSet<(Place, u16)> {
        let registers = fields.iter().flat_map(|field| parts(&self.file.registers[*field]));
        registers.filter_map(|it| Some(((it.table(), None), it.exponent_address()?))).collect()
    }

    /// If the ratios are invalid, the earlier ones are kept.
    fn read_ratios(&mut self) {
        if let Ok(scales) = self.file.scales(|it| self.contents.value(it, &Scales::default())) {
            self.scales = scales;
        }
    }

    fn value(&self, register: &Register) -> Option<f64> {
        self.contents.value(register, &self.scales).ok()?.as_f64()
    }

    fn store(&mut self, field: usize, value: &Value) {
        let register = &self.file.registers[field];
        let words =
            self.contents.words.entry(self.file.declared.place(field, register)).or_default();
        if let Err(error) = register.simulate(value, words, &self.scales) {
            tracing::warn!(%error, "the simulator cannot hold a value");
        }
    }
}

/// The value of the field called `name`. Each of the `phases` has an equal share of the energy.
fn reading(mains: &Mains, name: &str, phases: f64) -> Option<f64> {
    mains.number(name).or_else(|| {
        let (counter, phase) = name.split_once('.')?;
        phase_index(phase).and(mains.energy.get(counter)).map(|total| total / phases)
    })
}

/// The terms of a sum, or else the register itself.
fn parts(register: &Register) -> &[Register] {
    match register.terms() {
        [] => std::slice::from_ref(register),
        terms => terms,
    }
}
