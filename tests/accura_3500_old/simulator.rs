use std::time::Duration;

use wattbus::{
    Bus, Exception,
    meters::accura_3500_old::{Module, OutputMode},
    protocol::Framing,
    sim::{self, Load},
    units::*,
};

use super::*;

const HOUR: Duration = Duration::from_secs(3600);

fn resistive(volts: f64, amperes: f64) -> Load {
    Load::steady(Volts(volts), Amperes(amperes), Degrees(0.0))
}

async fn with_extension(module: Module) -> Bench<sim::Accura3500Old> {
    Bench::new(sim::Accura3500Old::new().with_modules(Module::Dio, module)).await
}

#[tokio::test(start_paused = true)]
async fn its_scales_follow_the_size_of_the_values() {
    let Bench { device, meter, .. } = Bench::new(sim::Accura3500Old::new()).await;
    for (volts, amperes, scales) in
        [(100.0, 2.0, [1, 1, 1]), (200.0, 100.0, [1, 10, 10]), (10_000.0, 1000.0, [10, 100, 1000])]
    {
        device.set_load(resistive(volts, amperes));
        let words = meter.client().read_holding_registers(100, 24).await.unwrap();
        assert_eq!([109, 118, 124].map(|number| words[number - 101]), scales);
        let watts = Watts(3.0 * volts * amperes);
        assert_eq!(meter.measurements().await.unwrap().active_power_total, watts);
        assert_eq!(meter.short_block().await.unwrap().active_power_total, watts);
    }
}

#[tokio::test(start_paused = true)]
async fn its_counters_run_on_from_a_preset_and_are_cleared_by_kind() {
    let Bench { device, meter, .. } = Bench::new(sim::Accura3500Old::new()).await;
    device.set_load(resistive(200.0, 100.0));
    meter.preset_energy(|energy| energy.active_net = WattHours(-9e6)).await.unwrap();
    meter.preset_energy(|energy| energy.active_import = WattHours(1e6)).await.unwrap();
    device.fast_forward(HOUR);
    let energy = meter.energy().await.unwrap();
    assert_eq!((energy.active_import.0, energy.active_net.0), (1_060_000.0, -7_940_000.0));

    meter.clear_active_energy().await.unwrap();
    let energy = meter.energy().await.unwrap();
    assert!(
        energy.active_total.0 == 0.0 && energy.reactive_total.0 > 0.0 && energy.apparent.0 > 0.0
    );
    meter.client().write_register(9073, 1).await.unwrap();
    let energy = meter.energy().await.unwrap();
    assert!(energy.reactive_total.0 == 0.0 && energy.apparent.0 > 0.0);
    meter.clear_energy().await.unwrap();
    assert_eq!(meter.energy().await.unwrap().apparent.0, 0.0);
}

#[tokio::test(start_paused = true)]
async fn its_extremes_and_peaks_stay_until_they_are_cleared() {
    let Bench { device, meter, .. } = Bench::new(sim::Accura3500Old::new()).await;
    for load in [resistive(250.0, 400.0), resistive(190.0, 10.0), resistive(200.0, 100.0)] {
        device.set_load(load);
        device.fast_forward(HOUR);
    }
    let held = async || {
        let (extremes, demand) = (meter.max_min().await.unwrap(), meter.demand().await.unwrap());
        let [now, peak] = [demand.active_demand.0, demand.peak.active_demand.0];
        [extremes.max.voltage.b.0, extremes.min.voltage.b.0, now, peak]
    };
    assert_eq!(held().await, [250.0, 190.0, 60_000.0, 300_000.0]);
    meter.clear_max_min().await.unwrap();
    assert_eq!(held().await, [200.0, 200.0, 60_000.0, 300_000.0]);
    meter.clear_peak_demand().await.unwrap();
    meter.clear_demand().await.unwrap();
    device.fast_forward(HOUR / 8);
    assert_eq!(held().await, [200.0, 200.0, 30_000.0, 60_000.0]);
}

#[tokio::test(start_paused = true)]
async fn its_quality_values_agree_with_each_other() {
    let Bench { device, meter, .. } = Bench::new(sim::Accura3500Old::new()).await;
    device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(30.0)));
    let harmonics = meter.harmonics().await.unwrap().current.a;
    let quality = meter.power_quality().await.unwrap();
    let thd = (2..=31).map(|order| harmonics[order].0).fold(0.0, f64::hypot);
    assert_eq!(harmonics[1], Percent(100.0));
    assert!((quality.current_thd.a.0 - thd).abs() < 0.5 && quality.k_factor.a > 1.0, "{quality:?}");
    assert!((99.0..100.0).contains(&meter.measurements().await.unwrap().fundamental_current.a.0));
    assert_eq!(meter.phasors().await.unwrap().current.a.angle().0.round(), -30.0);
}

#[tokio::test(start_paused = true)]
async fn an_output_that_pulses_goes_off_by_itself() {
    let Bench { device, meter, .. } = with_extension(Module::Do).await;
    meter.update_digital_output_settings(|s| s.output[5].mode = OutputMode::Pulse).await.unwrap();
    meter.set_digital_output(6, true).await.unwrap();
    // The short block's control for output 5.
    meter.client().write_register(9098, 1).await.unwrap();
    device.fast_forward(Duration::from_millis(900));
    assert_eq!(meter.digital_outputs().await.unwrap().output[3..], [false, true, true]);
    device.fast_forward(Duration::from_millis(100));
    assert_eq!(meter.short_block().await.unwrap().digital_output[4..], [Some(true), Some(false)]);
}

#[tokio::test]
async fn channels_show_in_their_section_and_in_the_short_block() {
    let Bench { device, meter, .. } = with_extension(Module::Ai).await;
    device.with(|device| {
        device.set_dio_input(8, true);
        device.set_dio_input(9, true);
        device.set_analog_input(6, Amperes(0.008));
    });
    let short = meter.short_block().await.unwrap();
    assert!(meter.dio_inputs().await.unwrap().input[7] && short.dio_input[7] == Some(true));
    assert_eq!(short.dio_output, [Some(false); 2]);
    assert_eq!(meter.analog_inputs().await.unwrap().input.map(Some), short.analog_input);
    assert_eq!(short.analog_input[5], Some(Amperes(0.008)));

    let meter = with_extension(Module::Ao).await.meter;
    meter.set_analog_output(1, Amperes(0.02)).await.unwrap();
    meter.client().write_register(9093, 4095).await.unwrap();
    let outputs = meter.analog_outputs().await.unwrap().output;
    assert_eq!(outputs[..3], [0.02, 0.02, 0.004].map(Amperes));
}

#[tokio::test]
async fn it_refuses_what_the_manual_does_not_list() {
    let client = client_of(sim::Accura3500Old::new()).await;
    for (request, exception) in [
        (read(1257, 1), Exception::IllegalAddress),
        (write(101, &[1]), Exception::IllegalAddress),
        (write(54, &[1, 1]), Exception::IllegalAddress),
        (write(54, &[5001]), Exception::IllegalValue),
        (write(1211, &[0]), Exception::IllegalValue),
    ] {
        let error = client.call(request.clone()).await.unwrap_err();
        assert_eq!(error.exception(), Some(exception), "{request}");
    }
    let error = client.with_retries(0).read_input_registers(0, 1).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Disconnected);
}

#[tokio::test(start_paused = true)]
async fn it_moves_to_a_new_address() {
    let simulator = Simulator::new();
    simulator.add(5, sim::Accura3500Old::new());
    let bus = Bus::open(simulator.endpoint(Framing::Rtu)).await.unwrap();
    let meter = Accura3500Old::connect(bus.unit(5)).await.unwrap();
    assert_eq!(meter.settings().await.unwrap().address, 5);
    meter.update_settings(|settings| settings.address = 9).await.unwrap();
    let meter = Accura3500Old::connect(bus.unit(9)).await.unwrap();
    assert_eq!(meter.settings().await.unwrap().address, 9);
}
