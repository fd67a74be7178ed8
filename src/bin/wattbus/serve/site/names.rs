//! The names and addresses that a site file gives.

use std::net::SocketAddr;

const LONGEST_NAME: usize = 100;

/// Refuses a name that some output could not use unchanged.
pub fn name(text: &str) -> Result<String, &'static str> {
    // MQTT brokers close the connection on Unicode's non-characters.
    let is_no_character =
        |c: char| matches!(c, '\u{FDD0}'..='\u{FDEF}') || u32::from(c) & 0xFFFE == 0xFFFE;
    if text.contains(|c: char| c.is_control() || is_no_character(c)) {
        Err("a name cannot have a control character")
    } else if text.contains('\\') {
        Err("a name cannot have a backslash, which InfluxDB's versions read differently")
    } else if text.trim_matches('.').is_empty() || text.trim() != text {
        Err("a name cannot be empty or all dots, or begin or end with a space")
    } else if text.chars().count() > LONGEST_NAME {
        Err("a name has 100 characters at most")
    } else {
        Ok(text.into())
    }
}

/// An address to listen on.
pub fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.trim().replacen("localhost:", "127.0.0.1:", 1).parse().map_err(|_| {
        "write an IP address and a port, as in 127.0.0.1:8502, or 0.0.0.0:8502 for every network"
    })
}
