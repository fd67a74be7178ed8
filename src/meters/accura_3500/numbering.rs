//! The manual numbers registers from 1, and the protocol from 0.

use crate::protocol::Span;

/// The protocol address of a register that the manual numbers from 1.
pub(crate) const fn reg(number: u16) -> u16 {
    number - 1
}

/// The registers that the manual numbers from `first` to `last`.
pub(crate) const fn regs(first: u16, last: u16) -> Span {
    Span::inclusive(reg(first), reg(last))
}
