use wattbus::{AnyMeter, Model, sim};

use super::*;

#[test]
fn the_map_has_no_overlap_and_no_name_twice() {
    Model::Accura3500Old.map().check().unwrap();
}

#[tokio::test]
async fn reading_everything_passes_over_missing_modules_and_writes_nothing() {
    let bench = Bench::new(sim::Accura3500Old::new()).await;
    let all = AnyMeter::from(bench.meter.clone()).read_all().await.unwrap();
    let mut blocks: Vec<_> = all.iter().filter_map(|one| one.name.split('.').next()).collect();
    blocks.dedup();
    assert_eq!(
        blocks.join(" "),
        "measurements energy power_quality demand max_min harmonics phasors dio_inputs dio_outputs \
         digital_inputs short_block information settings dio_output_settings"
    );
    assert_eq!((all[0].name.as_str(), all[0].address), ("measurements.voltage.a", Some(100)));
    assert_eq!(bench.writes(), []);
}

#[tokio::test(start_paused = true)]
async fn a_waveform_by_name_goes_through_the_handshake() {
    let bench = Bench::new(sim::Accura3500Old::new()).await;
    let samples = AnyMeter::from(bench.meter.clone()).read_block("waveform").await.unwrap();
    assert_eq!((samples.len(), bench.writes()), (384, vec![Request::WriteRegister(607, 0xFF)]));
}

#[tokio::test]
async fn settings_outputs_presets_and_resets_are_written_by_name() {
    for (module, name, value, expected) in [
        (0, "pt_ratio", "60", write(53, &[600])),
        (0, "baud", "38400", write(56, &[5, 2, 0])),
        (0, "active_import", "70 MWh", write(157, &[0x0001, 0x1170])),
        (0, "dio_outputs.output.2", "on", write(1212, &[0xFF])),
        (0, "dio_output_settings.output.1.pulse_width", "500 ms", write(1211, &[5])),
        (3503, "digital_outputs.output.6", "on", write(1254, &[0xFF])),
        (3503, "digital_output_settings.output.5.mode", "pulse", write(1252, &[1])),
        (3505, "analog_outputs.output.3", "20 mA", write(1247, &[4095])),
        (0, "clear_energy", "", write(1101, &[0xFF; 3])),
        (0, "clear_active_energy", "", write(1101, &[0xFF])),
        (0, "clear_reactive_energy", "", write(1102, &[0xFF])),
        (0, "clear_apparent_energy", "", write(1103, &[0xFF])),
        (0, "clear_demand", "", write(1104, &[0xFF])),
        (0, "clear_peak_demand", "", write(1105, &[0xFF])),
        (0, "clear_max_min", "", write(1106, &[0xFF])),
    ] {
        let bench = Bench::new(literal(&[(4, &[3501]), (7, &[module])])).await;
        let meter = AnyMeter::from(bench.meter.clone());
        meter.apply(&meter.prepare([(name, value)]).await.unwrap()).await.unwrap();
        assert_eq!(bench.writes(), [expected], "{name}");
    }
}
