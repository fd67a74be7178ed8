//! A meter that answers with any words: no driver may panic or hang, whatever it is asked to read.
//!
//! The words are laid over a simulated meter's, so that the driver gets past its first checks.
//! Simulating is slow, so each task meets the simulator once, and its replies are kept.

#![no_main]

use std::{
    cell::RefCell,
    collections::HashMap,
    fmt::Debug,
    sync::{Arc, LazyLock, Mutex},
    time::Duration,
};

use arbitrary::Arbitrary;
use tokio::time::timeout;
use wattbus::{
    Accura3500, AcuvimII, AcuvimLV3, AnyModel, Bus, Client, Exception, Model, Registry, Result,
    driver::Feed,
    meters::{
        accura_3500::{Aggregation, Parts, Start},
        acuvim_ii::{Log, LogSettings},
    },
    protocol::{Framing, Request, Response},
    sim::{Answer, Context, SimulatedDevice, Simulator},
};
use wattbus_fuzz::{UNIT, run};

static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::new);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Arbitrary)]
enum Task {
    Snapshot(u8),
    Block(u8, u8),
    DownloadLog(Option<u32>),
    SelectSoeRecord(u8),
    FollowEvents(Option<u16>),
    FollowIntervals(Option<u16>),
}

/// Words that replace those of `times` replies, from reply number `first` on.
#[derive(Debug, Arbitrary)]
struct Lie {
    first: u8,
    times: u8,
    offset: u8,
    repeats: bool,
    words: Vec<u16>,
}

/// The simulator's replies to each request, in their order.
type Truth = HashMap<Request, Vec<Result<Response, Exception>>>;

struct Liar {
    truth: Arc<Truth>,
    asked: HashMap<Request, usize>,
    lies: Vec<Lie>,
    replies: usize,
}

impl Liar {
    fn honest_reply(&mut self, request: &Request) -> Result<Response, Exception> {
        let times = self.asked.entry(request.clone()).or_default();
        *times += 1;
        let zeros = |count: usize| Ok(Response::Registers(vec![0; count]));
        match (self.truth.get(request), request) {
            (Some(replies), _) => replies[(*times).min(replies.len()) - 1].clone(),
            (_, Request::ReadHoldingRegisters(span) | Request::ReadInputRegisters(span)) => {
                zeros(span.count.into())
            }
            (_, Request::ReadBlocks(spans)) => {
                zeros(spans.iter().map(|span| usize::from(span.count)).sum())
            }
            (_, Request::WriteRegister(..) | Request::WriteRegisters(..)) => Ok(Response::Written),
            _ => Err(Exception::IllegalAddress),
        }
    }
}

impl SimulatedDevice for Liar {
    fn answer(&mut self, request: &Request, _: &Context) -> Answer {
        let mut reply = self.honest_reply(request);
        if let Ok(Response::Registers(words)) = &mut reply {
            for lie in &self.lies {
                let first = usize::from(lie.first % 32);
                if (first..=first + usize::from(lie.times)).contains(&self.replies) {
                    let count = if lie.repeats { usize::MAX } else { lie.words.len() };
                    let offset = usize::from(lie.offset) % words.len();
                    let told = lie.words.iter().cycle().take(count);
                    words[offset..].iter_mut().zip(told).for_each(|(word, told)| *word = *told);
                }
            }
            self.replies += 1;
        }
        reply.into()
    }
}

async fn take_some<T: Debug + Send + 'static>(mut feed: Feed<T>) -> String {
    let mut last = None;
    for _ in 0..6 {
        match timeout(Duration::from_secs(3), feed.next()).await {
            Ok(Some(item)) => last = Some(item),
            _ => break,
        }
    }
    format!("{last:?}")
}

impl Task {
    fn model(self) -> AnyModel {
        match self {
            Self::Snapshot(n) | Self::Block(n, _) => {
                REGISTRY.models()[usize::from(n) % REGISTRY.models().len()].clone()
            }
            Self::DownloadLog(_) => Model::AcuvimII.into(),
            Self::SelectSoeRecord(_) => Model::AcuvimLV3.into(),
            Self::FollowEvents(_) | Self::FollowIntervals(_) => Model::Accura3500.into(),
        }
    }

    /// The task that represents all tasks with nearly the same requests.
    fn plainest(self) -> Self {
        let models = REGISTRY.models().len() as u8;
        match self {
            Self::Snapshot(n) => Self::Snapshot(n % models),
            Self::Block(n, block) => {
                Self::Block(n % models, block % self.model().map().blocks().len() as u8)
            }
            Self::DownloadLog(_) => Self::DownloadLog(None),
            Self::SelectSoeRecord(_) => Self::SelectSoeRecord(1),
            Self::FollowEvents(_) => Self::FollowEvents(None),
            Self::FollowIntervals(_) => Self::FollowIntervals(None),
        }
    }

    async fn truth(self) -> Truth {
        let simulator = Simulator::new();
        let device = simulator.add_any_model(UNIT, &self.model());
        if let Self::DownloadLog(_) = self {
            let minute = Duration::from_secs(60);
            let settings = LogSettings::new(["voltage.a", "energy.active_import"], minute, 1);
            let meter = AcuvimII::connect(simulator.connect().await.unwrap().unit(UNIT)).await;
            meter.unwrap().erase_and_configure_log(Log::One, &settings).await.unwrap();
            device.fast_forward(20 * minute);
        }
        let truth = Arc::new(Mutex::new(Truth::new()));
        let seen = truth.clone();
        let endpoint = simulator.endpoint(Framing::Tcp).observe(move |exchange| {
            let reply = exchange.outcome.cloned().map_err(|error| error.exception());
            let reply = reply.map_err(|exception| exception.unwrap_or(Exception::IllegalAddress));
            seen.lock().unwrap().entry(exchange.request.clone()).or_default().push(reply);
        });
        let _ = self.read(Bus::open(endpoint).await.unwrap().unit(UNIT)).await;
        std::mem::take(&mut truth.lock().unwrap())
    }

    /// Gives what was read as text, since showing a value must not panic either.
    async fn read(self, client: Client) -> Result<String> {
        let model = self.model();
        let start = |index: Option<u16>| index.map_or(Start::Oldest, Start::Index);
        Ok(match self {
            Self::Snapshot(_) => model.connect(client).await?.snapshot().await?.to_string(),
            Self::Block(_, n) => {
                let blocks = model.map().blocks();
                let name = blocks[usize::from(n) % blocks.len()].name();
                let readings = model.connect(client).await?.read_block(name).await?;
                readings.iter().step_by(1 + readings.len() / 64).map(ToString::to_string).collect()
            }
            Self::DownloadLog(from) => {
                take_some(model.connect(client).await?.download_log(1, from).await?).await
            }
            Self::SelectSoeRecord(n) => {
                format!("{:?}", AcuvimLV3::connect(client).await?.soe_record(n).await?)
            }
            Self::FollowEvents(from) => {
                let meter = Accura3500::connect(client).await?;
                take_some(meter.follow_events(start(from)).await?).await
            }
            Self::FollowIntervals(from) => {
                let meter = Accura3500::connect(client).await?;
                let feed = meter.follow_intervals(Aggregation::Second, Parts::ENERGY, start(from));
                take_some(feed.await?).await
            }
        })
    }
}

thread_local!(static TRUTHS: RefCell<HashMap<Task, Arc<Truth>>> = RefCell::default());

libfuzzer_sys::fuzz_target!(|input: (Task, Vec<Lie>)| {
    let (task, lies) = input;
    run(async {
        let plainest = task.plainest();
        let truth = match TRUTHS.with_borrow(|truths| truths.get(&plainest).cloned()) {
            Some(truth) => truth,
            None => Arc::new(plainest.truth().await),
        };
        TRUTHS.with_borrow_mut(|truths| truths.insert(plainest, truth.clone()));
        let simulator = Simulator::new();
        // This delay lets a driver that polls until a deadline reach it in few requests.
        simulator.set_latency(Duration::from_millis(400));
        simulator.add(UNIT, Liar { truth, asked: HashMap::new(), lies, replies: 0 });
        let client = simulator.connect().await.unwrap().unit(UNIT);
        std::hint::black_box(task.read(client).await.unwrap_or_else(|error| error.to_string()));
    });
});
