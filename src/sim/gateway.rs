//! A gateway in front of a device.

use std::collections::VecDeque;

use super::{Answer, Context, Load, SimulatedDevice};
use crate::{
    Exception,
    protocol::{Framing, Request},
};

/// Far above the numbers that a simulator gives to its own connections.
const FIRST_CONNECTION: u64 = 1 << 32;

/// A device behind a gateway that sends the requests of all masters over one connection of its own.
///
/// So all masters share the state that the device keeps per connection, such as a lock or a
/// selection. That state outlives their sockets, and is lost without notice when the gateway
/// reconnects.
///
/// ```
/// use wattbus::protocol::Request;
/// use wattbus::sim::{Gateway, Registers, Simulator};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// let simulator = Simulator::new();
/// let gateway = simulator.add(1, Gateway::new(Registers::new().with(10, &[0])));
/// gateway.with(|gateway| gateway.interpose_after(1, [Request::WriteRegister(10, 2)]));
///
/// let client = simulator.connect().await?.unit(1);
/// client.write_register(10, 1).await?;
/// assert_eq!(client.read_holding_registers(10, 1).await?, [2]);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct Gateway<D> {
    device: D,
    framing: Framing,
    connection: u64,
    /// Each planned event, with the number of requests that pass before it.
    planned: VecDeque<(usize, Event)>,
}

#[derive(Debug, Clone)]
enum Event {
    Reconnect,
    SecondMaster(Vec<Request>),
}

impl<D: SimulatedDevice> Gateway<D> {
    /// A gateway that reaches `device` by Modbus TCP.
    pub fn new(device: D) -> Self {
        Self {
            device,
            framing: Framing::Tcp,
            connection: FIRST_CONNECTION,
            planned: VecDeque::new(),
        }
    }

    /// A gateway that reaches `device` by a serial line, and so never reconnects.
    pub fn serial(device: D) -> Self {
        Self { framing: Framing::Rtu, connection: 0, ..Self::new(device) }
    }

    /// The device.
    pub fn device(&mut self) -> &mut D {
        &mut self.device
    }

    /// Reconnects to the device after this many requests. The masters' sockets stay open.
    ///
    /// The count starts after any events that are already planned.
    #[doc(alias = "reconnect")]
    pub fn redial_after(&mut self, requests: usize) {
        self.planned.push_back((requests, Event::Reconnect));
    }

    /// Sends the requests of a second master to the device, after this many requests.
    ///
    /// The count starts after any events that are already planned.
    pub fn interpose_after(&mut self, requests: usize, second: impl IntoIterator<Item = Request>) {
        self.planned.push_back((requests, Event::SecondMaster(second.into_iter().collect())));
    }

    fn reconnect(&mut self) {
        if self.framing == Framing::Tcp {
            self.device.forget_connection(self.connection);
            self.connection += 1;
        }
    }

    fn pass_on(&mut self, request: &Request, context: &Context) -> Answer {
        let context = Context { connection: self.connection, framing: self.framing, ..*context };
        match self.device.answer(request, &context) {
            Answer::HangUp => self.reconnect(),
            Answer::Silence => {}
            answer => return answer,
        }
        Answer::Refuse(Exception::GatewayNoResponse)
    }
}

impl<D: SimulatedDevice> SimulatedDevice for Gateway<D> {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        while let Some((after, event)) = self.planned.pop_front() {
            match event {
                _ if after > 0 => {
                    self.planned.push_front((after - 1, event));
                    break;
                }
                Event::Reconnect => self.reconnect(),
                Event::SecondMaster(requests) => {
                    requests.iter().for_each(|request| drop(self.pass_on(request, context)));
                }
            }
        }
        self.pass_on(request, context)
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.device.set_load(load, context);
    }

    fn take_new_unit(&mut self) -> Option<u8> {
        self.device.take_new_unit()
    }
}
