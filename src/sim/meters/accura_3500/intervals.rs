//! The buffers of intervals, and the energy counters.

use std::time::Duration;

use super::{
    buffer::{AUTO_INCREMENT, INDEXES, NEWEST, choose},
    connection::Connection,
    modules::Modules,
    values::{Fetched, PhaseCounters},
};
use crate::{
    meters::accura_3500::{Aggregation, TemperatureUnit, numbering::reg},
    sim::{Context, Load, image::Image, mains::Moment},
    units::{Amperes, Degrees, Volts},
};

/// Long enough to have filled the slowest buffer.
const RUNNING_FOR_MS: i64 = 30 * 3_600_000;

#[derive(Debug, Clone)]
pub(super) struct Intervals {
    pub load: Load,
    pub energy: [PhaseCounters; 3],
    pub temperature: f64,
    pub is_valid: bool,
    pub is_telltale: bool,
    /// When max/min were cleared, and when the meter started, in ms after it was added.
    pub cleared: i64,
    started: i64,
    /// What telltale fetches have added to the time, in ms.
    hurried: i64,
    counted: Duration,
}

/// The intervals of one aggregation that the meter has. They are numbered from the epoch.
struct Buffer {
    period: i64,
    first: i64,
    count: u16,
    oldest_index: u16,
}

impl Intervals {
    pub fn new() -> Self {
        Self {
            load: Load::default(),
            energy: [[
                16_071_200.0,
                401_500.0,
                6_100_300.0,
                116_400.0,
                20_100.0,
                83_500.0,
                17_700_800.0,
            ]; 3],
            temperature: 34.5,
            is_valid: true,
            is_telltale: false,
            cleared: -RUNNING_FOR_MS,
            started: -RUNNING_FOR_MS,
            hurried: 0,
            counted: Duration::ZERO,
        }
    }

    pub fn restart(&mut self, context: &Context) {
        self.started = context.elapsed.as_millis() as i64 + self.hurried;
    }

    pub fn advance(&mut self, context: &Context) {
        let hours = context.elapsed.saturating_sub(self.counted).as_secs_f64() / 3600.0;
        self.counted = context.elapsed;
        let mean = Moment::of(&Load { swing: 0.0, ..self.load }, Duration::ZERO);
        for (phase, counters) in self.energy.iter_mut().enumerate() {
            let (active, reactive) = (mean.active()[phase], mean.reactive()[phase]);
            let quadrant = match (active > 0.0, reactive > 0.0) {
                (true, true) => 2,
                (false, true) => 3,
                (false, false) => 4,
                (true, false) => 5,
            };
            counters[usize::from(active < 0.0)] += active.abs() * hours;
            counters[quadrant] += reactive.abs() * hours;
            counters[6] += mean.apparent()[phase] * hours;
        }
    }

    fn buffer(&self, aggregation: Aggregation, context: &Context) -> Buffer {
        let (period, kept) = aggregation.buffer().unwrap_or((Duration::from_millis(200), 1));
        let period = period.as_millis() as i64;
        let origin = (added(context) + self.started).div_euclid(period);
        let ended =
            ((context.now.as_millisecond() + self.hurried).div_euclid(period) - origin).max(0);
        let count = ended.min(kept.into());
        let oldest_index = ((ended - count) % i64::from(INDEXES)) as u16;
        Buffer { period, first: origin + ended - count, count: count as u16, oldest_index }
    }

    pub fn show_buffer(&self, image: &mut Image, context: &Context) {
        let Buffer { count, oldest_index, .. } =
            self.buffer(Aggregation::from_code(image.word(reg(19901))), context);
        image.set_words(reg(19903), &[count]);
        image.set_words(
            reg(19905),
            &[oldest_index, (oldest_index + count.saturating_sub(1)) % INDEXES],
        );
    }

    /// `shared` has the settings that shape the values.
    pub fn fetch(
        &mut self,
        connection: &mut Connection,
        shared: &Image,
        modules: &Modules,
        context: &Context,
    ) {
        let image = &mut connection.image;
        let (aggregation, mode) =
            (Aggregation::from_code(image.word(reg(19901))), image.word(reg(19902)));
        if self.is_telltale && mode == NEWEST {
            self.hurried += self.buffer(aggregation, context).period;
        }
        let buffer = self.buffer(aggregation, context);
        let (place, selected) = choose(
            mode,
            image.word(reg(19904)),
            buffer.oldest_index,
            buffer.count,
            mode == AUTO_INCREMENT,
        );
        image.set_words(reg(19904), &[selected]);
        image.set_words(reg(19911), &[place.is_some().into()]);
        let Some(place) = place else {
            return;
        };
        let index = (buffer.oldest_index + place) % INDEXES;
        image.set_words(reg(19912), &[buffer.count - 1 - place, index]);

        let end = (buffer.first + i64::from(place) + 1) * buffer.period;
        let load = match shared.word(reg(18051)) {
            _ if self.is_telltale => Load::steady(
                Volts((index + 1).into()),
                Amperes((aggregation.code() + 1).into()),
                Degrees(0.0),
            ),
            0 => self.load,
            1 => Load::steady(Volts(220.0), Amperes(50.0), Degrees(30.0)),
            _ => Load { swing: 0.0, ..Load::default() },
        };
        connection.fetched = Some(Fetched {
            aggregation,
            start: match aggregation {
                Aggregation::SinceReset => added(context) + self.cleared,
                _ => end - buffer.period,
            },
            end,
            is_valid: self.is_valid,
            load,
            energy: self.energy,
            temperature: self.temperature,
            temperature_unit: TemperatureUnit::from_code(shared.word(reg(13023))),
            energy_unit: shared.word(reg(13024)),
            modules: modules.clone(),
        });
    }
}

/// When the device was added to the simulator, in ms of Unix time.
pub(super) fn added(context: &Context) -> i64 {
    (context.now.as_nanosecond() - context.elapsed.as_nanos() as i128).div_euclid(1_000_000) as i64
}
