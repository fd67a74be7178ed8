//! What belongs to one connection: its locks, its selections and what has been fetched for it.

use super::{
    buffer::{AUTO_INCREMENT, NEWEST},
    defaults::BLANK,
    values::Fetched,
};
use crate::{meters::accura_3500::numbering::reg, sim::image::Image};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Lock {
    Setup,
    Control,
}

#[derive(Debug, Clone)]
pub(super) struct Connection {
    /// Its selections and buffers.
    pub image: Image,
    pub fetched: Option<Fetched>,
    /// The last address of an interval that has been read.
    pub last_read: Option<u16>,
    /// How much of its key each lock has been given. With all four values, it is open.
    keys: [usize; 2],
}

impl Connection {
    pub fn new() -> Self {
        let mut image = BLANK.clone();
        image.set_words(reg(19901), &[1, NEWEST]);
        image.set_words(reg(50002), &[AUTO_INCREMENT]);
        image.set_words(reg(65532), &[502]);
        Self { image, fetched: None, last_read: None, keys: [0; 2] }
    }

    pub fn is_open(&self, lock: Lock) -> bool {
        self.keys[lock as usize] == 4
    }

    /// A wrong value starts the key again, and any value closes an open lock.
    pub fn turn_key(&mut self, lock: Lock, value: u16) {
        let key = [2300, 0, if lock == Lock::Setup { 700 } else { 1600 }, 1];
        let given = &mut self.keys[lock as usize];
        *given = if key.get(*given) == Some(&value) { *given + 1 } else { 0 };
    }
}
