//! A meter that answers with any words: no driver may panic or hang, whatever it is asked to read.
//!
//! The words are laid over a simulated meter's, so that the driver gets past its first checks.

#![no_main]

use std::{fmt::Debug, time::Duration};

use arbitrary::Arbitrary;
use tokio::time::timeout;
use wattbus::{
    Accura3500, AcuvimII, AcuvimLV3, Client, Model, Result,
    meters::{
        Feed,
        accura_3500::{Aggregation, Parts, Start},
        acuvim_ii::{Log, LogSettings},
    },
    protocol::{Request, Response},
    sim::{self, Answer, Context, Handle, SimulatedDevice, Simulator},
};
use wattbus_fuzz::{UNIT, run};

#[derive(Debug, Arbitrary)]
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

struct Liar {
    meter: Box<dyn SimulatedDevice>,
    lies: Vec<Lie>,
    replies: usize,
}

impl SimulatedDevice for Liar {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let mut answer = self.meter.answer(request, context);
        if let Answer::Reply(Response::Registers(words)) = &mut answer {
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
        answer
    }
}

fn simulated(model: Model) -> Box<dyn SimulatedDevice> {
    match model {
        Model::AcuvimII => Box::new(sim::AcuvimII::new()),
        Model::AcuvimLLegacy => Box::new(sim::AcuvimLLegacy::new()),
        Model::AcuvimLV3 => Box::new(sim::AcuvimLV3::new()),
        Model::Acm => Box::new(sim::Acm::new()),
        Model::Accura3500 => Box::new(sim::Accura3500::new()),
        Model::Accura3500Old => Box::new(sim::Accura3500Old::new()),
        _ => panic!("{model} is missing here"),
    }
}

async fn take_some<T: Debug + Send + 'static>(mut feed: Feed<T>) -> String {
    let mut shown = String::new();
    for _ in 0..12 {
        match timeout(Duration::from_secs(3), feed.next()).await {
            Ok(Some(item)) => shown = format!("{item:?}"),
            _ => break,
        }
    }
    shown
}

impl Task {
    fn model(&self) -> Model {
        match self {
            Self::Snapshot(n) | Self::Block(n, _) => Model::ALL[usize::from(*n) % Model::ALL.len()],
            Self::DownloadLog(_) => Model::AcuvimII,
            Self::SelectSoeRecord(_) => Model::AcuvimLV3,
            Self::FollowEvents(_) | Self::FollowIntervals(_) => Model::Accura3500,
        }
    }

    async fn prepare(&self, client: Client, device: &Handle<Liar>) -> Result<()> {
        if let Self::DownloadLog(_) = self {
            let settings =
                LogSettings::new(["voltage.a", "energy.active_import"], Duration::from_secs(60), 1);
            AcuvimII::connect(client).await?.erase_and_configure_log(Log::One, &settings).await?;
            device.fast_forward(Duration::from_secs(20 * 60));
        }
        Ok(())
    }

    /// Gives what was read as text, since showing a value must not panic either.
    async fn read(&self, client: Client) -> Result<String> {
        let model = self.model();
        let start = |index: Option<u16>| index.map_or(Start::Oldest, Start::Index);
        Ok(match *self {
            Self::Snapshot(_) => model.connect(client).await?.snapshot().await?.to_string(),
            Self::Block(_, n) => {
                let blocks = model.map().blocks();
                let name = blocks[usize::from(n) % blocks.len()].name();
                let readings = model.connect(client).await?.read_block(name).await?;
                readings.iter().map(ToString::to_string).collect()
            }
            Self::DownloadLog(from) => {
                take_some(AcuvimII::connect(client).await?.download_log(Log::One, from).await?)
                    .await
            }
            Self::SelectSoeRecord(n) => {
                format!("{:?}", AcuvimLV3::connect(client).await?.soe_record(n).await?)
            }
            Self::FollowEvents(from) => {
                take_some(Accura3500::connect(client).await?.follow_events(start(from)).await?)
                    .await
            }
            Self::FollowIntervals(from) => {
                let meter = Accura3500::connect(client).await?;
                take_some(
                    meter.follow_intervals(Aggregation::Second, Parts::ENERGY, start(from)).await?,
                )
                .await
            }
        })
    }
}

libfuzzer_sys::fuzz_target!(|input: (Task, Vec<Lie>)| {
    let (task, lies) = input;
    run(async {
        let simulator = Simulator::new();
        let device =
            simulator.add(UNIT, Liar { meter: simulated(task.model()), lies: vec![], replies: 0 });
        let client = simulator.connect().await.unwrap().unit(UNIT);
        task.prepare(client.clone(), &device).await.unwrap();
        device.with(|liar| (liar.lies, liar.replies) = (lies, 0));
        std::hint::black_box(task.read(client).await.unwrap_or_else(|error| error.to_string()));
    });
});
