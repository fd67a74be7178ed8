//! The `wattbus` command.

fn main() {}
