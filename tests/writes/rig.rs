//! A meter behind a gateway, with one link that can be broken and another to inspect the meter.

use std::{collections::BTreeMap, time::Duration};

use jiff::Timestamp;
use wattbus::{
    AnyMeter, Bus, Changed, Client, Error, ErrorKind, Exception, Model, Result,
    driver::Topic,
    map::{Access, Value},
    protocol::{Framing, Request},
    sim::{Answer, Context, Fault, Gateway, Handle, SimulatedDevice, Simulator},
};

use crate::case::{Subject, pairs};

/// 2026-03-04 12:00 UTC, so that no run depends on the time of day.
const START: Timestamp = Timestamp::constant(1_772_625_600, 0);

/// What happens to one request of a procedure.
#[derive(Debug, Clone, PartialEq)]
pub enum Break {
    Refused,
    RequestLost,
    ReplyLost,
    /// The link closes before the reply, and can be opened again.
    LinkClosed,
    /// The link closes before the reply, and cannot be opened again.
    LinkGone,
    UnseenRedial,
    SecondMaster(Vec<Request>),
}

/// The meter's own state.
#[derive(Debug, Clone)]
pub struct State {
    pub readings: BTreeMap<String, Value>,
    pub left: Vec<Changed>,
}

pub struct Rig<D> {
    model: Model,
    simulator: Simulator,
    front: Handle<Front<D>>,
}

#[derive(Clone)]
struct Front<D> {
    gateway: Gateway<D>,
    /// How many more requests get through.
    lifetime: usize,
}

/// A client that bypasses the gateway, at whichever unit id the meter now has.
struct BackDoor<D>(Handle<Front<D>>);

fn pinned(context: &Context) -> Context {
    let mut pinned = *context;
    pinned.now = START + context.elapsed;
    pinned
}

impl<D: SimulatedDevice> SimulatedDevice for Front<D> {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let Some(lifetime) = self.lifetime.checked_sub(1) else { return Answer::HangUp };
        self.lifetime = lifetime;
        let answer = self.gateway.answer(request, &pinned(context));
        if lifetime == 0 { Answer::HangUp } else { answer }
    }

    fn take_new_unit(&mut self) -> Option<u8> {
        self.gateway.take_new_unit()
    }
}

impl<D: SimulatedDevice> SimulatedDevice for BackDoor<D> {
    fn answer(&mut self, request: &Request, own: &Context) -> Answer {
        self.0.with_context(|front, context| {
            let mut context = pinned(context);
            (context.connection, context.framing) = (own.connection, own.framing);
            front.gateway.device().answer(request, &context)
        })
    }
}

impl<D: SimulatedDevice + Clone> Rig<D> {
    /// The subject as unit 1, a day after its setup.
    pub async fn new(subject: &Subject<D>) -> Self {
        let rig = Self::at(subject.model, subject.gateway.clone(), Duration::ZERO);
        if let Some(load) = subject.load {
            rig.front.with_context(|front, now| front.gateway.set_load(load, &pinned(now)));
        }
        rig.set(subject.setup).await.unwrap();
        rig.front.fast_forward(Duration::from_secs(86_400));
        rig
    }

    fn at(model: Model, gateway: Gateway<D>, elapsed: Duration) -> Self {
        let simulator = Simulator::new();
        let front = simulator.add(1, Front { gateway, lifetime: usize::MAX });
        front.fast_forward(elapsed);
        Self { model, simulator, front }
    }

    /// Another meter in the same state.
    pub fn twin(&self) -> Self {
        self.front
            .with_context(|front, now| Self::at(self.model, front.gateway.clone(), now.elapsed))
    }

    pub async fn client(&self, retries: u8) -> Client {
        let endpoint = self.simulator.endpoint(Framing::Tcp).retries(retries);
        Bus::open(endpoint).await.unwrap().unit(self.front.with_context(|_, context| context.unit))
    }

    pub async fn meter(&self) -> AnyMeter {
        self.model.connect(self.client(1).await).await.unwrap()
    }

    /// Does what `wattbus set` does with these arguments.
    pub async fn set(&self, arguments: &str) -> Result<()> {
        let meter = self.meter().await;
        meter.apply(&meter.prepare(pairs(arguments)).await?).await
    }

    /// Does what `wattbus set` does, with the request after the first `requests` broken.
    pub async fn set_broken(&self, arguments: &str, requests: usize, how: Break) -> Error {
        let meter = self.model.connect(self.client(0).await).await.unwrap();
        let changes = meter.prepare(pairs(arguments)).await.unwrap();
        self.break_after(requests, &how);
        meter.apply(&changes).await.unwrap_err()
    }

    /// One register's value, as text.
    pub async fn get(&self, name: &str) -> String {
        self.meter().await.get(name).await.unwrap()[0].value.to_string()
    }

    /// The writes that have reached the gateway since the last call.
    pub fn writes(&self) -> Vec<Request> {
        self.front.take_requests().into_iter().filter(Request::is_write).collect()
    }

    /// Lets this many requests pass, and breaks the next.
    pub fn break_after(&self, requests: usize, how: &Break) {
        let inject = |fault| self.simulator.inject_after(requests, fault);
        self.front.with(|front| match how {
            Break::Refused => inject(Fault::Refused(Exception::IllegalValue)),
            Break::RequestLost => inject(Fault::LostRequest),
            Break::ReplyLost => inject(Fault::LostReply),
            Break::LinkClosed => inject(Fault::Disconnect),
            Break::LinkGone => front.lifetime = requests + 1,
            Break::UnseenRedial => front.gateway.redial_after(requests),
            Break::SecondMaster(second) => front.gateway.interpose_after(requests, second.clone()),
        });
    }

    pub fn repair_link(&self) {
        self.front.with(|front| front.lifetime = usize::MAX);
    }

    pub async fn state(&self, subject: &Subject<D>) -> State {
        self.state_without(subject, &[]).await
    }

    pub async fn state_without(&self, subject: &Subject<D>, skipped: &[&str]) -> State {
        let left = self.front.with_context(|front, context| {
            (subject.left)(front.gateway.device(), &pinned(context))
        });
        let simulator = Simulator::new();
        simulator.add(1, BackDoor(self.front.clone()));
        let meter = self.model.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
        let mut readings = BTreeMap::new();
        for block in meter.map().blocks().iter().filter(|block| block.topic() != Topic::Action) {
            let is_writable = block.registers().iter().any(|it| it.access() != Access::Read);
            let is_watched = is_writable || subject.watched.contains(&block.name());
            if !is_watched || skipped.contains(&block.name()) {
                continue;
            }
            match meter.read_block(block.name()).await {
                Ok(read) => readings.extend(read.into_iter().map(|it| (it.name, it.value))),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}"),
            }
        }
        State { readings, left }
    }
}
