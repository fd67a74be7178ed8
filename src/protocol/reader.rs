//! Reading the fields of a frame. If the bytes run out, the result is `None` and never a panic.

use super::Span;

pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        let (head, rest) = self.0.split_at_checked(count)?;
        self.0 = rest;
        Some(head)
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.bytes(1).map(|bytes| bytes[0])
    }

    pub fn word(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes([self.byte()?, self.byte()?]))
    }

    pub fn span(&mut self) -> Option<Span> {
        Some(Span::new(self.word()?, self.word()?))
    }

    /// A length byte, then that many bytes.
    pub fn counted(&mut self) -> Option<&'a [u8]> {
        let count = self.byte()?;
        self.bytes(count.into())
    }

    /// A byte count, then the items that fill exactly that many bytes.
    pub fn counted_items<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let (mut inner, mut items) = (Self(self.counted()?), Vec::new());
        while !inner.0.is_empty() {
            items.push(read(&mut inner)?);
        }
        Some(items)
    }

    #[inline]
    pub fn words(&mut self, count: usize) -> Option<Vec<u16>> {
        let bytes = self.bytes(2 * count)?;
        let mut words = Vec::with_capacity(count);
        // Blocks of a fixed size are vectorised, and need no zeroed allocation, which is slow.
        let mut blocks = bytes.chunks_exact(16);
        let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair[1]]);
        for block in &mut blocks {
            words.extend_from_slice(&std::array::from_fn::<_, 8, _>(|n| word(&block[2 * n..])));
        }
        words.extend(blocks.remainder().chunks_exact(2).map(word));
        Some(words)
    }

    /// A byte count, then `count` words. The byte count wraps at 256, as in a long reply.
    #[inline]
    pub fn counted_words(&mut self, count: u16) -> Option<Vec<u16>> {
        let count = usize::from(count);
        (self.byte()? == (2 * count) as u8).then(|| self.words(count))?
    }

    /// A byte count, then `count` bits, lowest first.
    pub fn counted_bits(&mut self, count: u16) -> Option<Vec<bool>> {
        let count = usize::from(count);
        let bytes = self.counted().filter(|bytes| bytes.len() == count.div_ceil(8))?;
        Some((0..count).map(|n| bytes[n / 8] >> (n % 8) & 1 == 1).collect())
    }

    /// `value`, if nothing is left over.
    pub fn finish<T>(self, value: T) -> Option<T> {
        self.0.is_empty().then_some(value)
    }
}
