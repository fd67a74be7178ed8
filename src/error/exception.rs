//! Modbus exception codes.

use std::fmt;

/// A device's reason for refusing a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Exception {
    /// 01: the device does not have this function.
    IllegalFunction,
    /// 02: the device does not have these registers.
    IllegalAddress,
    /// 03: the device does not accept this count or value.
    IllegalValue,
    /// 04: the device could not do it.
    DeviceFailure,
    /// 05: the device has begun, and needs time.
    Acknowledge,
    /// 06: the device is busy.
    Busy,
    /// 08: the device's memory failed a check.
    MemoryParity,
    /// 0A: the gateway has no route to this unit.
    GatewayNoPath,
    /// 0B: the unit behind the gateway did not answer.
    GatewayNoResponse,
    /// A code that the Modbus specification does not define.
    Other(u8),
}

const DEFINED: [(u8, Exception, &str); 9] = [
    (0x01, Exception::IllegalFunction, "illegal function"),
    (0x02, Exception::IllegalAddress, "illegal address"),
    (0x03, Exception::IllegalValue, "illegal value"),
    (0x04, Exception::DeviceFailure, "device failure"),
    (0x05, Exception::Acknowledge, "acknowledge"),
    (0x06, Exception::Busy, "busy"),
    (0x08, Exception::MemoryParity, "memory parity error"),
    (0x0A, Exception::GatewayNoPath, "gateway has no path"),
    (0x0B, Exception::GatewayNoResponse, "no answer behind the gateway"),
];

impl Exception {
    /// The code on the wire.
    pub fn code(self) -> u8 {
        match self {
            Self::Other(code) => code,
            _ => DEFINED.iter().find(|row| row.1 == self).map_or(0, |row| row.0),
        }
    }

    pub(crate) fn hint(self) -> Option<&'static str> {
        Some(match self {
            Self::IllegalFunction => "check that the device has this function code",
            Self::IllegalAddress => {
                "check the model, the count, and that the address is zero-based"
            }
            Self::IllegalValue => "check the count and the value against the device's manual",
            Self::GatewayNoPath => "check the gateway's routing for this unit id",
            Self::GatewayNoResponse => {
                "check the unit id, and the line settings and wiring behind the gateway"
            }
            _ => return None,
        })
    }
}

impl From<u8> for Exception {
    fn from(code: u8) -> Self {
        DEFINED.iter().find(|row| row.0 == code).map_or(Self::Other(code), |row| row.1)
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "exception {:02X}", self.code())?;
        match DEFINED.iter().find(|row| row.1 == *self) {
            Some((_, _, name)) => write!(f, " ({name})"),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_is_kept() {
        assert!((0..=255).all(|code| Exception::from(code).code() == code));
        assert_eq!(Exception::from(0x0B), Exception::GatewayNoResponse);
        assert_eq!(Exception::from(0x42).to_string(), "exception 42");
    }
}
