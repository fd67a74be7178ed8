//! Energy for billing: which readings of a counter to trust, and which period they belong to.
