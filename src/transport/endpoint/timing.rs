//! The timing that follows from the baud rate and character format of an endpoint's line.

use std::time::Duration;

use super::{
    line::Parity,
    place::{Carrier, Endpoint, Target},
};
use crate::protocol::Framing;

impl Endpoint {
    /// The baud rate, if the link is known to have a serial line.
    pub(crate) fn line_speed(&self) -> Option<u32> {
        self.options.baud.or(self.is_serial().then_some(19_200))
    }

    /// How long `bytes` take on the line.
    pub(crate) fn wire_time(&self, bytes: usize) -> Duration {
        let Some(baud) = self.line_speed() else { return Duration::ZERO };
        let parity = u32::from(self.options.parity != Parity::None);
        let bits = 1 + u32::from(self.options.data_bits) + parity + self.options.stop_bits as u32;
        Duration::from_secs(u64::from(bits) * bytes as u64).checked_div(baud).unwrap_or_default()
    }

    /// The silence that must precede a frame on a serial line.
    pub(crate) fn silence(&self) -> Duration {
        let standard = match self.line_speed() {
            Some(..=19_200) => self.wire_time(7) / 2,
            _ => Duration::from_micros(1750),
        };
        standard.max(self.options.gap)
    }

    pub(crate) fn silence_hint(&self) -> String {
        match (&self.target, self.framing()) {
            (Target::Serial(_), _) => {
                let baud = self.line_speed().unwrap_or_default();
                let parity = ["N", "E", "O"][self.options.parity as usize];
                let (data, stop) = (self.options.data_bits, self.options.stop_bits as u8);
                format!("check the unit id, {baud} {data}{parity}{stop} and A/B wiring")
            }
            _ if self.is_udp() => {
                "check the host, the port and the unit id, and that the device speaks UDP".into()
            }
            (Target::Socket { carrier: Carrier::Tcp, .. }, Framing::Tcp) => {
                "check the unit id, and whether the gateway expects raw RTU (rtu+tcp://)".into()
            }
            (Target::Socket { .. }, Framing::Rtu | Framing::Ascii) => {
                "check the unit id, the gateway's line settings, and whether it expects \
                 Modbus TCP (tcp://)"
                    .into()
            }
            _ => "check the unit id".into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_is_three_and_a_half_characters_down_to_a_floor() {
        let micros = |endpoint: Endpoint| endpoint.silence().as_micros();
        let port = || Endpoint::rtu("COM3");
        assert_eq!(micros(port().baud(9600)), 3645);
        assert_eq!(micros(port().baud(9600).parity(Parity::Even)), 4010);
        assert_eq!(micros(port()), 1822);
        assert_eq!(micros(port().baud(115_200)), 1750);
        assert_eq!(micros(port().gap(Duration::from_millis(20))), 20_000);
    }

    #[test]
    fn a_full_frame_takes_over_a_second_at_2400_baud() {
        assert_eq!(Endpoint::rtu("COM3").baud(2400).wire_time(255).as_millis(), 1062);
    }
}
