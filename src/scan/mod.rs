//! Finding out what is on a bus.
