//! Every block and command, with the method that serves it.

use super::{
    aggregations::{LENGTHS, read_intervals},
    intervals::list_intervals,
    modules::every_module,
};
use crate::{
    Result,
    driver::{Assignments, Catalog, EventFeed, NewTime, Since, Topic},
    map::{Block, Command, Layout, Reading, Value},
    meters::accura_3500::{
        access::lock::Lock,
        control::*,
        driver::Accura3500,
        events::{event::Event, header::EventHeader},
        follow::follower::Start,
        identity::PROFILE,
        information::Sensors,
        interval::waveform::Capture,
        modules::{configure::SETUP_BASE, outputs::*, setup::ModuleSettings},
        setup::{
            groups::list_groups,
            network::{MapSettings, Port},
            system::Clock,
        },
        test_mode::Testing,
    },
};

const LOCK: Command = Command::new("lock", Lock::SETUP.address, 0);
const PORTS: [Port; 3] = [Port::Tcp502, Port::Tcp503, Port::Serial];

/// The network's settings, the ids by which modules are addressed, and the test mode.
const NOT_COPIED: [&str; 5] =
    ["timeout_settings", "rstp_settings", "storm_control_settings", "module_ids", "test_mode"];

crate::block! {
    struct SetDigitalOutput {
        /// The module's id. Each module's registers lie 6 above the last one's.
        module: u8 = u16 at DIGITAL_OUTPUTS, rw, range(1, 9);
        /// The digital output. Each has one register.
        channel: u8 = u16 at DIGITAL_OUTPUTS, rw, range(1, 6);
        /// Its state, which is written as 10H or 11H.
        on: bool = u16 at DIGITAL_OUTPUTS, rw;
    }

    struct SetAnalogOutput {
        /// The module's id. Each module's registers lie 12 above the last one's.
        module: u8 = u16 at ANALOG_OUTPUTS, rw, range(1, 9);
        /// The analog output. Each has two registers.
        channel: u8 = u16 at ANALOG_OUTPUTS, rw, range(1, 6);
        /// Its value, on the scale of its setup.
        value: f64 = f32 at ANALOG_OUTPUTS, rw;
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
        .intervals(&LENGTHS, |meter, query| Box::pin(read_intervals(meter, query)))
        .details(|meter| Box::pin(meter.details()))
        .not_copied(&NOT_COPIED)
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
            Box::pin(async move { meter.write_clock(NewTime::assigned(&given)?).await })
        })
        .block("test_mode", |meter| {
            Box::pin(async { Ok(Testing { mode: meter.test_mode().await? }) })
        })
        .about(Topic::Settings)
        .written_by(|meter, given| {
            Box::pin(async move {
                let testing: Testing =
                    Layout::build(Testing::layout().assigned(vec![Value::None], &given))?;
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
        .overlay()
        .action("set_analog_output", |meter, SetAnalogOutput { module, channel, value }| {
            Box::pin(meter.set_analog_output(module, channel, value))
        })
        .overlay()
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
        .command(LOCK, |meter| Box::pin(meter.lock()))
        .written_in_order("settings", "sync_demand")
        .written_in_order("test_mode_settings", "test_mode")
        .written_in_order("ntp_settings", "clock")
        .written_in_order("ethernet_settings", "dhcp_settings")
        .written_in_order("module_settings", "set_digital_output")
        .written_in_order("module_settings", "set_analog_output")
        .written_in_order("clear_output_pulses", "set_digital_output")
        // Module ids change last, so that the other names refer to the ids from before the call.
        .written_in_order("module_settings", "module_ids")
        .written_in_order("set_digital_output", "module_ids")
        .written_in_order("set_analog_output", "module_ids")
        .written_in_order("clear_input_pulses", "module_ids")
        .written_in_order("clear_output_pulses", "module_ids")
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
        // The port in use may be out of reach afterwards, so it goes last.
        let mut ports = PORTS;
        if self.fetcher.is_on_ethernet() {
            ports.reverse();
        }
        let mut done = Vec::new();
        for port in ports {
            let values =
                MapSettings::layout().placed(port.name(), 0).assigned(vec![Value::None], &given);
            if values != [Value::None] {
                let edit =
                    Box::new(|map: &mut MapSettings| Layout::build(values).map(|new| *map = new));
                match self.edit_map_settings(port, edit).await {
                    Ok(changed) => done.extend(changed),
                    Err(error) => return Err(error.with_changed(done)),
                }
            }
        }
        Ok(())
    }

    async fn list_events(&self) -> Result<Vec<Reading>> {
        let mut readings = Vec::new();
        for (index, event) in self.events().await?.iter().enumerate() {
            let prefix = format!("record.{}", index + 1);
            readings.extend(event.readings().into_iter().map(|reading| reading.under(&prefix)));
        }
        Ok(readings)
    }
}

async fn follow_events(meter: &Accura3500, since: Since) -> Result<EventFeed> {
    let start = if since == Since::Oldest { Start::Oldest } else { Start::Now };
    let by_name = |event: Event| crate::driver::Event::new("events", event.readings());
    Ok(meter.follow_events(start).await?.converted(move |item| Ok(item?.map(by_name))))
}
