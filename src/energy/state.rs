//! The stored form of a ledger: a version, its fields with numbers as little-endian doubles, and a
//! CRC-32.
//!
//! Each type lists its fields once, and that list serves both writing and reading.

use super::{counter::Counter, entry::JumpCause};

const VERSION: u8 = 1;
static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

pub(super) enum Codec<'a> {
    Writing(Vec<u8>),
    /// The bytes that are left, or `None` once they have run out.
    Reading(Option<&'a [u8]>),
}

pub(super) trait State {
    /// Writes itself to the codec, or reads itself from it.
    fn transfer(&mut self, codec: &mut Codec<'_>);
}

/// Implements [`State`] for a struct. The order of the fields is the stored format.
macro_rules! state {
    ($type:ty: $($field:ident),+) => {
        impl $crate::energy::state::State for $type {
            fn transfer(&mut self, codec: &mut $crate::energy::state::Codec<'_>) {
                let Self { $($field),+ } = self;
                $($crate::energy::state::State::transfer($field, codec);)+
            }
        }
    };
}
pub(super) use state;

pub(super) fn write(state: &mut dyn State) -> Vec<u8> {
    let mut codec = Codec::Writing(vec![VERSION]);
    state.transfer(&mut codec);
    let Codec::Writing(mut bytes) = codec else { return Vec::new() };
    bytes.extend(CRC.checksum(&bytes).to_le_bytes());
    bytes
}

/// Returns whether the bytes were valid.
pub(super) fn read(state: &mut dyn State, bytes: &[u8]) -> bool {
    let Some((body, crc)) = bytes.split_last_chunk() else { return false };
    let is_intact = CRC.checksum(body) == u32::from_le_bytes(*crc);
    let mut codec = Codec::Reading(body.strip_prefix(&[VERSION]).filter(|_| is_intact));
    state.transfer(&mut codec);
    matches!(codec, Codec::Reading(Some([])))
}

impl Codec<'_> {
    fn bytes(&mut self, bytes: &mut [u8]) {
        match self {
            Self::Writing(written) => written.extend_from_slice(bytes),
            Self::Reading(rest) => {
                let parts = rest.and_then(|rest| rest.split_at_checked(bytes.len()));
                if let Some((own, _)) = parts {
                    bytes.copy_from_slice(own);
                }
                *rest = parts.map(|(_, rest)| rest);
            }
        }
    }

    /// Transfers the length of a list. Each item takes at least one byte.
    fn length(&mut self, length: usize) -> usize {
        let mut length = length as i64;
        length.transfer(self);
        match self {
            Self::Writing(_) => length as usize,
            Self::Reading(rest) => (length as usize).min(rest.map_or(0, <[u8]>::len)),
        }
    }
}

impl State for u8 {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        codec.bytes(std::slice::from_mut(self));
    }
}

impl State for bool {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        let mut byte = u8::from(*self);
        byte.transfer(codec);
        *self = byte != 0;
    }
}

impl State for f64 {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        let mut bytes = self.to_le_bytes();
        codec.bytes(&mut bytes);
        *self = Self::from_le_bytes(bytes);
    }
}

/// Counts, and times in milliseconds. The limit keeps sums of them from overflowing.
impl State for i64 {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        let mut number = *self as f64;
        number.transfer(codec);
        *self = number.clamp(-1e15, 1e15) as Self;
    }
}

impl<T: State + Default> State for Option<T> {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        let mut is_some = self.is_some();
        is_some.transfer(codec);
        if is_some {
            self.get_or_insert_default().transfer(codec);
        }
    }
}

impl<T: State> State for Box<T> {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        (**self).transfer(codec);
    }
}

impl<T: State + Default> State for Vec<T> {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        self.resize_with(codec.length(self.len()), T::default);
        self.iter_mut().for_each(|item| item.transfer(codec));
    }
}

impl State for [f64; 3] {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        self.iter_mut().for_each(|item| item.transfer(codec));
    }
}

impl State for Counter {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        let mut name = self.name().as_bytes().to_vec();
        name.transfer(codec);
        *self = Self::from(&*String::from_utf8_lossy(&name));
    }
}

/// Only the causes that are known in advance are stored.
impl State for Option<JumpCause> {
    fn transfer(&mut self, codec: &mut Codec<'_>) {
        const CODES: [Option<JumpCause>; 3] =
            [None, Some(JumpCause::Rescaled), Some(JumpCause::NewMeter)];
        let mut code = CODES.iter().position(|cause| cause == self).unwrap_or(0) as u8;
        code.transfer(codec);
        *self = CODES.get(usize::from(code)).copied().flatten();
    }
}
