//! How the meter is reached.

use std::{net::Ipv4Addr, time::Duration};

use crate::meters::accura_3500::{formats::IPV4, numbering::reg};

crate::block! {
    /// The meter's fixed IP address.
    pub struct EthernetSettings {
        /// Its address.
        address: Ipv4Addr = format(&IPV4) at reg(13602), link;
        /// How many bits of it name the network.
        prefix_length: u8 = u16 at reg(13604), link, range(8, 30);
        /// The default gateway.
        gateway: Ipv4Addr = format(&IPV4) at reg(13605), link;
    }

    /// Whether the meter asks for its IP address.
    pub struct DhcpSettings {
        /// Whether it does.
        enabled: bool = u16 at reg(13722), link;
    }

    /// The serial port.
    pub struct Rs485Settings {
        /// The unit id.
        address: u8 = u16 at reg(13702), link, range(0, 247);
        /// The speed.
        baud: BitRate = u16 at reg(13703), link;
        /// The parity bit.
        parity: SerialParity = u16 at reg(13704), link;
        /// How many stop bits.
        stop_bits: SerialStopBits = u16 at reg(13705), link;
    }

    /// When the meter closes a connection.
    pub struct TimeoutSettings {
        /// How long it may be idle.
        idle: Duration = u16 at reg(13622), rw, range(5, 600);
    }

    /// The register map that one port serves.
    pub struct MapSettings {
        /// Which.
        map: MapChoice = u16 at reg(65534), link;
    }
}

crate::codes! {
    /// The speed of the serial port.
    pub enum BitRate {
        /// 1200 baud.
        B1200 = 0 "1200",
        /// 2400 baud.
        B2400 = 1 "2400",
        /// 4800 baud.
        B4800 = 2 "4800",
        /// 9600 baud.
        B9600 = 3 "9600",
        /// 19200 baud.
        B19200 = 4 "19200",
        /// 38400 baud.
        B38400 = 5 "38400",
        /// 57600 baud.
        B57600 = 6 "57600",
        /// 115200 baud.
        B115200 = 7 "115200",
    }

    /// The parity bit of the serial port.
    pub enum SerialParity {
        /// None.
        None = 0 "none",
        /// Odd.
        Odd = 1 "odd",
        /// Even.
        Even = 2 "even",
    }

    /// The stop bits of the serial port.
    pub enum SerialStopBits {
        /// One.
        One = 0 "one",
        /// Two.
        Two = 1 "two",
    }

    /// A port that serves a register map.
    pub enum Port {
        /// TCP port 502.
        Tcp502 = 502 "tcp_502",
        /// TCP port 503.
        Tcp503 = 503 "tcp_503",
        /// The serial port.
        Serial = 65535 "serial",
    }

    /// A register map.
    pub enum MapChoice {
        /// The one that this driver reads.
        Accura3500 = 0 "accura-3500",
        /// That of the RTM 200.
        Rtm200 = 1 "rtm-200",
    }
}
