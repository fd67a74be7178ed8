//! The simulated bus: its devices and its faults.

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::sync::watch;

use super::{
    Answer, Fault, Faults, GenericMeter, Handle, SimulatedDevice, fault::Injector, meters,
};
use crate::{
    AnyModel, Exception, Model,
    protocol::{Framing, Request},
};

/// A bus of simulated devices, for tests with no hardware. Clones share it.
///
/// On Modbus TCP it acts as a gateway, and answers for a missing unit with exception 0B. On RTU and
/// ASCII a missing unit is silent, and every device carries out a broadcast.
///
/// ```
/// use wattbus::{AcuvimII, Model, sim::{Fault, Simulator}};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// let simulator = Simulator::with(17, Model::AcuvimII);
/// let meter = AcuvimII::connect(simulator.connect().await?.unit(17)).await?;
/// simulator.inject(Fault::Disconnect);
/// assert!(meter.snapshot().await?.voltage.a.is_some()); // It has reconnected.
/// # Ok(()) }
/// ```
#[doc(alias("mock", "slave simulator", "emulator"))]
#[derive(Clone, Default)]
pub struct Simulator(Arc<Inner>);

#[derive(Default)]
struct Inner {
    state: Mutex<State>,
    hang_up: watch::Sender<()>,
}

#[derive(Default)]
pub(super) struct State {
    units: BTreeMap<u8, Handle>,
    connections: u64,
    pub injector: Injector,
    pub latency: Duration,
}

impl Simulator {
    /// A bus with nothing on it.
    #[doc = example!(AcuvimII: "let simulator = wattbus::sim::Simulator::new();")]
    pub fn new() -> Self {
        Self::default()
    }

    /// A bus with one meter on it.
    #[doc = example!(AcuvimII:
        "let bus = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII).connect().await?;"
    )]
    pub fn with(unit: u8, model: Model) -> Self {
        let simulator = Self::new();
        simulator.add_model(unit, model);
        simulator
    }

    /// Puts a device on the bus, in place of any that has this unit id.
    #[doc = example!(AcuvimII:
        "simulator.add(2, wattbus::sim::Registers::new().with(100, &[230]));"
        "assert_eq!(bus.unit(2).read_holding_registers(100, 1).await?, [230]);"
    )]
    pub fn add<D: SimulatedDevice>(&self, unit: u8, device: D) -> Handle<D> {
        let handle = Handle::new(unit, device);
        self.state().units.insert(unit, handle.erased());
        handle
    }

    /// Like [`add`](Self::add), for a model that is chosen at run time.
    #[doc = example!(AcuvimII:
        "simulator.add_model(2, wattbus::Model::Acm).set_load(wattbus::sim::Load::idle());"
    )]
    pub fn add_model(&self, unit: u8, model: Model) -> Handle {
        let handle = meters::simulate(unit, model);
        self.state().units.insert(unit, handle.clone());
        handle
    }

    /// Like [`add_model`](Self::add_model), for any model of a [`Registry`](crate::Registry). One
    /// that is not built in is simulated from its map, as a [`GenericMeter`].
    #[doc = example!(AcuvimII:
        r#"simulator.add_any_model(2, &wattbus::Registry::new().get("acm")?);"#
    )]
    pub fn add_any_model(&self, unit: u8, model: &AnyModel) -> Handle {
        match Model::of(model) {
            Some(model) => self.add_model(unit, model),
            None => self.add(unit, GenericMeter::of(model)).erased(),
        }
    }

    /// Takes a device off the bus.
    #[doc = example!(AcuvimII:
        "simulator.remove(1);"
        "assert!(meter.snapshot().await.is_err());"
    )]
    pub fn remove(&self, unit: u8) {
        self.state().units.remove(&unit);
    }

    /// Delays every reply. Requests that arrive during the delay are still accepted.
    #[doc = example!(AcuvimII:
        "simulator.set_latency(std::time::Duration::from_secs(5));"
        "assert_eq!(meter.snapshot().await.unwrap_err().kind(), wattbus::ErrorKind::Timeout);"
    )]
    pub fn set_latency(&self, latency: Duration) {
        self.state().latency = latency;
    }

    /// Injects random faults from now on. [`Faults::none`] stops that.
    pub fn set_faults(&self, faults: Faults) {
        self.state().injector.set_random(faults);
    }

    /// Injects a fault into the next exchange that has none planned.
    #[doc = example!(AcuvimII:
        "simulator.inject(wattbus::sim::Fault::Misshapen);"
        "assert!(bus.unit(1).with_retries(0).read_holding_registers(0x4000, 2).await.is_err());"
    )]
    pub fn inject(&self, fault: Fault) {
        self.inject_after(0, fault);
    }

    /// Like [`inject`](Self::inject), but first lets this many exchanges pass.
    pub fn inject_after(&self, exchanges: usize, fault: Fault) {
        self.state().injector.queue(exchanges, fault);
    }

    /// How many faults have been injected.
    pub fn faults_injected(&self) -> u64 {
        self.state().injector.count()
    }

    /// Closes every open connection, as a gateway that restarts would.
    #[doc = example!(AcuvimII:
        "simulator.hang_up();"
        "meter.snapshot().await?; // on a new connection"
    )]
    pub fn hang_up(&self) {
        self.0.hang_up.send_replace(());
    }

    pub(super) fn hang_ups(&self) -> watch::Receiver<()> {
        self.0.hang_up.subscribe()
    }

    pub(super) fn open_connection(&self) -> u64 {
        let mut state = self.state();
        state.connections += 1;
        state.connections
    }

    pub(super) fn close_connection(&self, connection: u64) {
        for handle in self.handles() {
            handle.slot().device.forget_connection(connection);
        }
    }

    pub(super) fn answer(
        &self,
        unit: u8,
        request: &Request,
        connection: u64,
        framing: Framing,
    ) -> Answer {
        if unit == 0 && framing != Framing::Tcp {
            for handle in self.handles().iter().filter(|_| request.is_write()) {
                self.ask(handle, request, connection, framing);
            }
            return Answer::Silence;
        }
        let handle = self.state().units.get(&unit).cloned();
        match (handle, framing) {
            (Some(handle), _) => self.ask(&handle, request, connection, framing),
            (None, Framing::Tcp) => Answer::Refuse(Exception::GatewayNoResponse),
            (None, _) => Answer::Silence,
        }
    }

    fn ask(&self, handle: &Handle, request: &Request, connection: u64, framing: Framing) -> Answer {
        let mut slot = handle.slot();
        let answer = slot.answer(request, connection, framing);
        if let Some(new) = slot.device.take_new_unit() {
            let old = std::mem::replace(&mut slot.unit, new);
            let mut state = self.state();
            state.units.remove(&old);
            state.units.insert(new, handle.clone());
        }
        answer
    }

    pub(super) fn has(&self, unit: u8) -> bool {
        self.state().units.contains_key(&unit)
    }

    fn handles(&self) -> Vec<Handle> {
        self.state().units.values().cloned().collect()
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("units", &self.state().units.keys()).finish()
    }
}
