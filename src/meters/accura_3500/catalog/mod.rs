//! The Accura 3500 by name.

mod intervals;
mod modules;

use self::{intervals::list_intervals, modules::every_module};
use super::{
    control::{Testing, registers::*},
    driver::PROFILE,
    setup::list_groups,
    *,
};
use crate::{
    Result,
    driver::{Assignments, Catalog, EventFeed, Since, Topic, assigned, assigned_time},
    map::{Block, Layout, Reading, Value},
};

crate::block! {
    struct SetDigitalOutput {
        /// The module's id.
        module: u8 = u16 at reg(16301), rw, range(1, 9);
        /// The digital output, which is chosen by its mask.
        channel: u8 = u16 at reg(16321), rw, range(1, 6);
        /// Its state.
        on: bool = u16 at reg(16303), rw;
    }

    struct SetAnalogOutput {
        /// The module's id.
        module: u8 = u16 at reg(16301), rw, range(1, 9);
        /// The analog output, which is chosen by its mask.
        channel: u8 = u16 at reg(16327), rw, range(1, 6);
        /// Its value, on the scale of its setup.
        value: f64 = f32 at reg(16309), rw;
    }

    struct ClearInputPulses {
        /// The module's id.
        module: u8 = bits(8, 8) at CLEAR_INPUT_PULSES, erases, range(1, 9);
        /// The digital input.
        channel: u8 = bits(0, 8) at CLEAR_INPUT_PULSES, erases, range(1, 12);
    }

    struct ClearOutputPulses {
        /// The module's id.
        module: u8 = bits(8, 8) at CLEAR_OUTPUT_PULSES, erases, range(1, 9);
        /// The digital output.
        channel: u8 = bits(0, 8) at CLEAR_OUTPUT_PULSES, erases, range(1, 6);
    }
}

crate::impl_meter!(Accura3500, catalog);

fn catalog() -> Catalog<Accura3500> {
    let sensors: Layout =
        (1..=9).map(|id: u8| Sensors::layout().placed(&id.to_string(), 0)).collect();
    let ports: Layout =
        PORTS.iter().map(|port| MapSettings::layout().placed(port.name(), 0)).collect();
    let catalog = list_intervals(Catalog::new("accura-3500", &PROFILE))
        .block("phase_energy", |meter| Box::pin(meter.phase_energy()))
        .updated_by(|meter, edit| Box::pin(meter.preset_energy(edit)))
        .block("hold_times", |meter| Box::pin(meter.hold_times()))
        .block("information", |meter| Box::pin(meter.information()))
        .block("modules", |meter| Box::pin(meter.modules()))
        .listing("sensors", &sensors, |meter| Box::pin(meter.list_sensors()))
        .overlay();
    list_groups(catalog)
        .block("clock", |meter| Box::pin(async { Ok(Clock { time: meter.clock().await? }) }))
        .about(Topic::Settings)
        .written_by(|meter, given| {
            Box::pin(async move { meter.set_clock(assigned_time(&given)?).await })
        })
        .block("test_mode", |meter| {
            Box::pin(async { Ok(Testing { mode: meter.test_mode().await? }) })
        })
        .about(Topic::Settings)
        .written_by(|meter, given| {
            Box::pin(async move {
                let testing: Testing =
                    Layout::build(assigned(Testing::layout(), vec![Value::None], &given))?;
                meter.set_test_mode(testing.mode).await
            })
        })
        .listing("map_settings", &ports, |meter| Box::pin(meter.list_map_settings()))
        .about(Topic::Settings)
        .overlay()
        .written_by(|meter, given| Box::pin(meter.assign_map_settings(given)))
        .settings(
            "module_ids",
            |meter| Box::pin(meter.module_ids()),
            |meter, edit| Box::pin(meter.update_module_ids(edit)),
        )
        .listing(
            "module_settings",
            &every_module(ModuleSettings::layout, |_| SETUP_BASE),
            |meter| Box::pin(meter.list_module_settings()),
        )
        .about(Topic::Settings)
        .overlay()
        .written_by(|meter, given| Box::pin(meter.assign_module_settings(given)))
        .listing("events", EventHeader::layout(), |meter| Box::pin(meter.list_events()))
        .about(Topic::Records)
        .events_followed_by(|meter, since| Box::pin(follow_events(meter, since)))
        .listing("waveform", Capture::layout(), |meter| {
            Box::pin(async { Ok(meter.waveform().await?.readings()) })
        })
        .about(Topic::Records)
        .action("set_digital_output", |meter, SetDigitalOutput { module, channel, on }| {
            Box::pin(meter.set_digital_output(module, channel, on))
        })
        .action("set_analog_output", |meter, SetAnalogOutput { module, channel, value }| {
            Box::pin(meter.set_analog_output(module, channel, value))
        })
        .action("clear_input_pulses", |meter, ClearInputPulses { module, channel }| {
            Box::pin(meter.clear_input_pulses(module, channel))
        })
        .action("clear_output_pulses", |meter, ClearOutputPulses { module, channel }| {
            Box::pin(meter.clear_output_pulses(module, channel))
        })
        .command(CLEAR_DEMAND, |meter| Box::pin(meter.clear_demand()))
        .command(CLEAR_PEAK_DEMAND, |meter| Box::pin(meter.clear_peak_demand()))
        .command(CLEAR_MAX_MIN, |meter| Box::pin(meter.clear_max_min()))
        .command(CLEAR_ENERGY, |meter| Box::pin(meter.clear_energy()))
        .command(CLEAR_EVENTS, |meter| Box::pin(meter.clear_events()))
        .command(SYNC_DEMAND, |meter| Box::pin(meter.sync_demand()))
}

impl Accura3500 {
    async fn list_map_settings(&self) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for port in PORTS {
            readings.extend(
                MapSettings::layout()
                    .placed(port.name(), 0)
                    .readings(&self.map_settings(port).await?),
            );
        }
        Ok(readings)
    }

    async fn assign_map_settings(&self, given: Assignments) -> Result<()> {
        for port in PORTS {
            let values =
                assigned(&MapSettings::layout().placed(port.name(), 0), vec![Value::None], &given);
            if values != [Value::None] {
                let wanted: MapSettings = Layout::build(values)?;
                self.update_map_settings(port, |settings| *settings = wanted).await?;
            }
        }
        Ok(())
    }

    async fn list_events(&self) -> Result<Vec<Reading>> {
        let numbered = |(event, number): (Event, usize)| {
            event
                .readings()
                .into_iter()
                .map(move |reading| reading.under(&format!("record.{number}")))
        };
        Ok(self.events().await?.into_iter().zip(1..).flat_map(numbered).collect())
    }
}

async fn follow_events(meter: &Accura3500, since: Since) -> Result<EventFeed> {
    let start = if since == Since::Oldest { Start::Oldest } else { Start::Now };
    let by_name = |event: Event| crate::driver::Event::new("events", event.readings());
    Ok(meter.follow_events(start).await?.converted(move |item| Ok(item?.map(by_name))))
}
