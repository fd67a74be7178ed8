//! The names under which a site appears on a broker.

use std::fmt::Write;

/// The prefix of a site's topics.
#[derive(Debug, Clone, Copy)]
pub struct Topics<'a>(pub &'a str);

impl Topics<'_> {
    /// The topic that says whether the service is running.
    pub fn status(self) -> String {
        format!("{}/status", self.0)
    }

    pub fn state(self, meter: &str) -> String {
        format!("{}/{}/state", self.0, level(meter))
    }

    pub fn availability(self, meter: &str) -> String {
        format!("{}/{}/availability", self.0, level(meter))
    }

    pub fn event(self, meter: &str) -> String {
        format!("{}/{}/event", self.0, level(meter))
    }

    pub fn config(self, discovery_prefix: &str, meter: &str) -> String {
        format!("{discovery_prefix}/device/{}/config", self.device_id(meter))
    }

    pub fn client_id(self) -> String {
        identifier(self.0)
    }

    /// Home Assistant's id for a meter. It differs for each meter and each prefix.
    pub fn device_id(self, meter: &str) -> String {
        format!("{}__{}", identifier(self.0), identifier(meter))
    }
}

/// A name as one level of a topic.
fn level(name: &str) -> String {
    name.replace('%', "%25").replace('/', "%2F").replace('+', "%2B").replace('#', "%23")
}

/// Letters, digits and `-` stay, and any other byte becomes `_` and two hex digits.
pub fn identifier(name: &str) -> String {
    name.bytes().fold(String::new(), |mut id, byte| {
        match byte.is_ascii_alphanumeric() || byte == b'-' {
            true => id.push(byte.into()),
            false => _ = write!(id, "_{byte:02x}"),
        }
        id
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_level_and_no_wildcard() {
        assert_eq!(Topics("a/b").state("Süd/#+ 5%"), "a/b/Süd%2F%23%2B 5%25/state");
        assert_eq!(Topics("a/b").device_id("ü_x-1"), "a_2fb___c3_bc_5fx-1");
    }
}
