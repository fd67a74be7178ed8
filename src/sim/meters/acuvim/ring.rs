//! A ring of records in registers.

use crate::sim::image::Image;

#[derive(Debug, Clone, Copy)]
pub struct Ring {
    address: u16,
    records: u16,
    next: u16,
}

impl Ring {
    pub fn new(address: u16, records: u16) -> Self {
        Self { address, records, next: 0 }
    }

    /// Puts a record in place of the oldest, and returns its index.
    pub fn push(&mut self, image: &mut Image, record: &[u16]) -> u16 {
        let index = self.next;
        image.set_words(self.address + index * record.len() as u16, record);
        self.next = (index + 1) % self.records;
        index
    }
}
