//! Hosts and ports: reading them from a URL, and finding their addresses.

use std::{
    io,
    net::{Ipv6Addr, SocketAddr},
};

use percent_encoding::{CONTROLS, utf8_percent_encode};

const NOT_IN_A_NAME: [char; 12] = ['\0', ' ', '/', ':', '<', '>', '@', '[', '\\', ']', '^', '|'];

/// Reads what follows `://`, by the rules of the WHATWG URL standard, and with IPv6 zones.
pub(super) fn parse(text: &str) -> Result<(String, Option<u16>), &'static str> {
    let text = text.trim_end_matches(|c| c <= ' ').replace(['\t', '\n', '\r'], "");
    let (authority, path) = text.split_once('/').unwrap_or((&text, ""));
    let (login, address) = authority.rsplit_once('@').unwrap_or(("", authority));
    if !matches!(login, "" | ":") || text.contains('#') || !leads_to_root(path) {
        return Err("it may have only a host, a port and options");
    }
    let (host, port) = match address.strip_prefix('[') {
        Some(bracketed) => {
            let (host, port) = bracketed.split_once(']').ok_or("invalid IPv6 address")?;
            (parse_ipv6(host)?, port)
        }
        None if address.parse::<Ipv6Addr>().is_ok() => {
            return Err("an IPv6 address goes in brackets");
        }
        None => {
            let (host, port) = address.split_at(address.find(':').unwrap_or(address.len()));
            (parse_name(host)?, port)
        }
    };
    let port = match port.strip_prefix(':') {
        _ if matches!(port, "" | ":") => None,
        Some(digits) if is_number(digits) => Some(digits.parse().map_err(|_| INVALID_PORT)?),
        _ => return Err(INVALID_PORT),
    };
    Ok((host, port))
}

const INVALID_PORT: &str = "invalid port number";

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether nothing is left of a path once its `.` and `..` are followed.
fn leads_to_root(path: &str) -> bool {
    let path = path.to_ascii_lowercase().replace("%2e", ".");
    let depth = |depth: usize, segment: &str| match segment {
        "." => depth,
        ".." => depth.saturating_sub(1),
        _ => depth + 1,
    };
    path.split_terminator('/').fold(0, depth) == 0
}

fn parse_name(name: &str) -> Result<String, &'static str> {
    match name {
        "" => Err("it names no host"),
        _ if name.contains(NOT_IN_A_NAME) => Err("invalid character in the host name"),
        _ => Ok(utf8_percent_encode(name, CONTROLS).to_string()),
    }
}

fn parse_ipv6(text: &str) -> Result<String, &'static str> {
    let (address, zone) = text.split_once('%').map_or((text, None), |(a, zone)| (a, Some(zone)));
    let address: Ipv6Addr = address.parse().map_err(|_| "invalid IPv6 address")?;
    let Some(zone) = zone else {
        return Ok(address.to_string());
    };
    // RFC 6874 writes the percent sign as `%25`. Alone, that is interface 25.
    let zone = zone.strip_prefix("25").filter(|rest| !rest.is_empty()).unwrap_or(zone);
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._~".contains(c);
    match !zone.is_empty() && zone.chars().all(is_plain) {
        true => Ok(format!("{address}%{zone}")),
        false => Err("invalid zone in the IPv6 address"),
    }
}

/// Escapes an IPv6 zone that begins with 25, which a URL would take for an escaped `%`.
pub(super) fn escape_zone(name: &str) -> String {
    if name.starts_with('[') { name.replacen("%25", "%2525", 1) } else { name.to_owned() }
}

/// The host of an address, with its zone.
#[cfg(feature = "sim")]
pub(super) fn of(address: SocketAddr) -> String {
    match address {
        SocketAddr::V6(v6) if v6.scope_id() != 0 => format!("{}%{}", v6.ip(), v6.scope_id()),
        _ => address.ip().to_string(),
    }
}

/// Removes leading zeros. Meters display `192.168.001.010`, which the resolver would read as octal.
pub(super) fn without_padding(host: &str) -> String {
    if !host.split('.').all(is_number) {
        return host.to_owned();
    }
    let trim = |part| Some(str::trim_start_matches(part, '0')).filter(|rest| !rest.is_empty());
    host.split('.').map(|part| trim(part).unwrap_or("0")).collect::<Vec<_>>().join(".")
}

pub(super) async fn resolve(host: &str, port: u16) -> io::Result<Vec<SocketAddr>> {
    let found: Vec<_> = tokio::net::lookup_host((without_padding(host), port)).await?.collect();
    match found.is_empty() {
        true => Err(io::Error::new(io::ErrorKind::NotFound, "the host has no address")),
        false => Ok(found),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dotted_numbers_are_decimal() {
        for (typed, meant) in [
            ("192.168.001.010", "192.168.1.10"),
            ("127.000.000.0089", "127.0.0.89"),
            ("010.01", "10.1"),
            ("007.example", "007.example"),
        ] {
            assert_eq!(without_padding(typed), meant);
        }
    }

    #[test]
    fn what_the_url_standard_allows_is_read() {
        for (text, host, port) in [
            ("Meter:", "Meter", None),
            (":@meter:0502/", "meter", Some(502)),
            ("meter/a/%2E./.", "meter", None),
            ("zähler\t1 ", "z%C3%A4hler1", None),
            ("[0::FFFF:102:304]:1", "::ffff:1.2.3.4", Some(1)),
        ] {
            assert_eq!(parse(text), Ok((host.to_owned(), port)));
        }
    }
}
