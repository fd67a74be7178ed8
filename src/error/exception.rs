//! Modbus exception codes.

/// A device's reason for refusing a request.
#[doc = example!(plain:
    "assert_eq!(wattbus::Exception::from(2), wattbus::Exception::IllegalAddress);"
)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Exception {
    /// 01: the device does not have this function.
    #[error("exception 01 (illegal function)")]
    IllegalFunction,
    /// 02: the device does not have these registers.
    #[error("exception 02 (illegal address)")]
    IllegalAddress,
    /// 03: the device does not accept this count or value.
    #[error("exception 03 (illegal value)")]
    IllegalValue,
    /// 04: the device failed to carry out the request.
    #[error("exception 04 (device failure)")]
    DeviceFailure,
    /// 05: the device has accepted the request, and needs time to finish it.
    #[error("exception 05 (acknowledge)")]
    Acknowledge,
    /// 06: the device is busy.
    #[error("exception 06 (busy)")]
    Busy,
    /// 08: the device's memory failed a check.
    #[error("exception 08 (memory parity error)")]
    MemoryParity,
    /// 0A: the gateway has no route to this unit.
    #[error("exception 0A (gateway has no path)")]
    GatewayNoPath,
    /// 0B: the unit behind the gateway did not answer.
    #[error("exception 0B (no answer behind the gateway)")]
    GatewayNoResponse,
    /// A code that the Modbus specification does not define.
    #[error("exception {0:02X}")]
    Other(u8),
}

const DEFINED: [(u8, Exception); 9] = [
    (0x01, Exception::IllegalFunction),
    (0x02, Exception::IllegalAddress),
    (0x03, Exception::IllegalValue),
    (0x04, Exception::DeviceFailure),
    (0x05, Exception::Acknowledge),
    (0x06, Exception::Busy),
    (0x08, Exception::MemoryParity),
    (0x0A, Exception::GatewayNoPath),
    (0x0B, Exception::GatewayNoResponse),
];

impl Exception {
    /// The code on the wire.
    #[doc = example!(plain: "assert_eq!(wattbus::Exception::GatewayNoResponse.code(), 0x0B);")]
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
