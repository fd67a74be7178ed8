//! A meter's registers, filled and guarded by its map.

use super::Registers;
use crate::{
    Exception, Result,
    driver::RegisterMap,
    map::{Access, Block, Layout, Register, Scales, Table, Value, Words},
    protocol::{Request, Response, Span},
};

/// Every address of a map. It takes only the functions, counts and addresses that the map lists.
#[derive(Debug, Clone)]
pub(super) struct Image {
    pub map: &'static RegisterMap,
    pub held: Registers,
    /// What values are divided by as they are stored.
    pub scales: Scales,
}

impl Image {
    /// All zeros.
    pub fn new(map: &'static RegisterMap) -> Self {
        let readable = map.profile().readable.iter();
        let held = readable.fold(Registers::new(), |held, span| held.with_zeros(*span));
        let mut image = Self { map, held, scales: Scales::default() };
        for register in map
            .registers()
            .filter(|register| register.access() != Access::Read || register.table().holds_bits())
        {
            let span = register.span();
            table(&mut image.held, register).insert(span.address, vec![0; span.count.into()]);
        }
        image
    }

    pub fn words(&self) -> &Words {
        &self.held.words
    }

    pub fn word(&self, address: u16) -> u16 {
        self.held.words.word(address).unwrap_or(0)
    }

    pub fn set_words(&mut self, address: u16, words: &[u16]) {
        self.held.set(address, words);
    }

    /// A block as the driver would read it.
    pub fn block<B: Block>(&self) -> Result<B> {
        B::decode(self.words(), &self.scales)
    }

    /// Stores a whole block at the addresses that it declares.
    pub fn set_block<B: Block>(&mut self, block: &B) {
        for (register, value) in B::layout().registers().iter().zip(Layout::values(block)) {
            self.store(register, &value);
        }
    }

    /// Stores a value as the meter would hold it, clipped to fit.
    pub fn store(&mut self, register: &Register, value: &Value) {
        if let Err(error) = register.simulate(value, table(&mut self.held, register), &self.scales)
        {
            tracing::warn!(%error, "the simulator cannot hold a value");
        }
    }

    /// Stores values written as on the command line, such as `("settings.ct1", "600")`.
    pub fn set(&mut self, values: &[(&str, &str)]) {
        for (name, text) in values {
            match self.map.register(name).and_then(|register| Ok((register, register.parse(text)?)))
            {
                Ok((register, value)) => self.store(register, &value),
                Err(error) => tracing::warn!(%error, "the simulator cannot hold a value"),
            }
        }
    }

    /// Stores a value in each register that `span` touches. `value` is given the block's name and
    /// the name within the block, and leaves a register alone by returning `None`.
    pub fn fill(&mut self, span: Span, mut value: impl FnMut(&str, &str) -> Option<Value>) {
        self.fill_from(span, &mut value);
    }

    /// The body of [`fill`](Self::fill), which is compiled once for all its callers.
    fn fill_from(&mut self, span: Span, value: &mut dyn FnMut(&str, &str) -> Option<Value>) {
        let map = self.map;
        for block in map.blocks().iter().filter(|block| block.extent().overlaps(span)) {
            for register in
                block.registers().iter().filter(|register| register.span().overlaps(span))
            {
                let name = register.name().split_once('.').map_or("", |(_, name)| name);
                if let Some(value) = value(block.name(), name) {
                    self.store(register, &value);
                }
            }
        }
    }

    /// Refuses what the map does not list.
    pub fn admit(&self, request: &Request) -> Result<(), Exception> {
        let profile = self.map.profile();
        if !profile.functions.contains(&request.function()) {
            return Err(Exception::IllegalFunction);
        }
        let is_listed = match (registers_read(request), registers_written(request)) {
            (Some(span), _) if span.count > profile.max_read => {
                return Err(Exception::IllegalValue);
            }
            (Some(span), _) => profile.can_read(span),
            (_, Some((span, _))) => span.addresses().all(|address| self.is_writable(address)),
            _ => true,
        };
        if is_listed { Ok(()) } else { Err(Exception::IllegalAddress) }
    }

    /// Reads or writes, if the map lists it, and with no further effect.
    pub fn carry_out(&mut self, request: &Request) -> Result<Response, Exception> {
        self.admit(request)?;
        self.held.carry_out(request)
    }

    fn is_writable(&self, address: u16) -> bool {
        self.map.registers().any(|register| {
            register.access() != Access::Read
                && register.table() == Table::Holding
                && register.span().contains(Span::new(address, 1))
        })
    }
}

fn table<'a>(held: &'a mut Registers, register: &Register) -> &'a mut Words {
    match register.table() {
        Table::Coil => &mut held.coils,
        Table::DiscreteInput => &mut held.inputs,
        Table::Holding | Table::Input => &mut held.words,
    }
}

/// What a request of function 03 or 04 reads.
pub(super) fn registers_read(request: &Request) -> Option<Span> {
    match request {
        Request::ReadHoldingRegisters(span)
        | Request::ReadHoldingRegistersLong(span)
        | Request::ReadInputRegisters(span) => Some(*span),
        _ => None,
    }
}

/// What a request of function 06 or 10 writes.
pub(super) fn registers_written(request: &Request) -> Option<(Span, &[u16])> {
    match request {
        Request::WriteRegister(address, value) => {
            Some((Span::new(*address, 1), std::slice::from_ref(value)))
        }
        Request::WriteRegisters(address, values) => {
            Some((Span::covering(*address, values), values))
        }
        _ => None,
    }
}
