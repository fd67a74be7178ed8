//! Meters that are declared in a file.
