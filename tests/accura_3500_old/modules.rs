use std::time::Duration;

use wattbus::{meters::accura_3500_old::OutputMode, units::Amperes};

use super::*;

const DIO: (u16, &[u16]) = (4, &[3501]);
const DI: (u16, &[u16]) = (7, &[3502]);
const DO: (u16, &[u16]) = (7, &[3503]);
const AI: (u16, &[u16]) = (7, &[3504]);
const AO: (u16, &[u16]) = (7, &[3505]);

const ON: u16 = 0x00FF;

/// The numbers of the channels that are on.
fn on(states: impl IntoIterator<Item = bool>) -> Vec<usize> {
    (1..).zip(states).filter(|(_, on)| *on).map(|(number, _)| number).collect()
}

fn microamperes(current: Amperes) -> f64 {
    (current.0 * 1e6).round()
}

#[tokio::test]
async fn the_dio_module_has_eight_inputs_and_two_outputs() {
    let meter = meter(&[DIO, (1201, &[ON, 0, ON, 0, 0, 0, 0, ON, 0, 1, 25, ON, 0, 100])]).await;
    assert_eq!(on(meter.dio_inputs().await.unwrap().input), [1, 3, 8]);
    assert_eq!(meter.dio_outputs().await.unwrap().output, [false, true]);
    assert_eq!(
        fields(meter.dio_output_settings().await.unwrap().readings()),
        [
            "output.1.mode: pulse",
            "output.1.pulse_width: 2.5 s",
            "output.2.mode: latch",
            "output.2.pulse_width: 10 s",
        ]
    );
}

#[tokio::test]
async fn the_di_module_has_twelve_inputs() {
    let meter = meter(&[DI, (1215, &[ON, ON]), (1226, &[ON])]).await;
    assert_eq!(on(meter.digital_inputs().await.unwrap().input), [1, 2, 12]);
}

#[tokio::test]
async fn outputs_five_and_six_of_the_do_module_lie_beyond_the_analog_channels() {
    let first = [ON, 0, 1, 0, 1, 2, 0, 0, 3, ON, 0, 4];
    let meter = meter(&[DO, (1227, &first), (1239, &[7; 12]), (1251, &[0, 1, 5, ON, 0, 6])]).await;
    assert_eq!(on(meter.digital_outputs().await.unwrap().output), [1, 4, 6]);
    let settings = meter.digital_output_settings().await.unwrap().output;
    assert_eq!(on(settings.iter().map(|output| output.mode == OutputMode::Pulse)), [2, 5]);
    let widths = settings.map(|output| output.pulse_width.as_millis());
    assert_eq!(widths, [100, 200, 300, 400, 500, 600]);
}

#[tokio::test]
async fn analog_inputs_span_0_to_20_ma_and_outputs_4_to_20() {
    let counts = [0, 819, 1638, 3000, 4094, 4095];
    let inputs = meter(&[AI, (1239, &counts)]).await.analog_inputs().await.unwrap().input;
    assert_eq!(inputs.map(microamperes), [0.0, 4000.0, 8000.0, 14_652.0, 19_995.0, 20_000.0]);
    // The manual's example: 3000 is 15.72 mA.
    let outputs = meter(&[AO, (1245, &counts)]).await.analog_outputs().await.unwrap().output;
    assert_eq!(outputs.map(microamperes), [4000.0, 7200.0, 10_400.0, 15_722.0, 19_996.0, 20_000.0]);
}

#[tokio::test]
async fn each_output_is_switched_at_its_own_register() {
    let bench = Bench::new(literal(&[DIO, DO])).await;
    for (output, number) in [(1, 1209), (2, 1212)] {
        bench.meter.set_dio_output(output, true).await.unwrap();
        assert_eq!(bench.writes(), [write(number, &[ON])]);
    }
    for (output, number) in (1..).zip([1227, 1230, 1233, 1236, 1251, 1254]) {
        bench.meter.set_digital_output(output, true).await.unwrap();
        bench.meter.set_digital_output(output, false).await.unwrap();
        assert_eq!(bench.writes(), [write(number, &[ON]), write(number, &[0])]);
    }
}

#[tokio::test]
async fn an_output_that_latches_is_read_back_and_one_that_pulses_is_not() {
    let bench = Bench::new(Deaf(literal(&[DIO, (1213, &[1])]))).await;
    let error = bench.meter.set_dio_output(1, true).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotApplied);
    bench.meter.set_dio_output(2, true).await.unwrap();
}

#[tokio::test]
async fn changing_the_settings_of_outputs_never_writes_their_states() {
    let bench = Bench::new(literal(&[DIO, DO])).await;
    let change = bench.meter.update_digital_output_settings(|settings| {
        settings.output[3].pulse_width = Duration::from_secs(10);
        settings.output[4].mode = OutputMode::Pulse;
        settings.output[4].pulse_width = Duration::from_millis(100);
        settings.output[5].mode = OutputMode::Pulse;
    });
    change.await.unwrap();
    assert_eq!(bench.writes(), [write(1238, &[100]), write(1252, &[1, 1]), write(1255, &[1])]);

    let change = bench.meter.update_dio_output_settings(|s| s.output[1].mode = OutputMode::Pulse);
    change.await.unwrap();
    assert_eq!(bench.writes(), [write(1213, &[1])]);
}

#[tokio::test]
async fn an_analog_output_is_set_in_amperes() {
    let bench = Bench::new(literal(&[AO, (1245, &[1; 6])])).await;
    for (output, amperes, number, counts) in
        [(1, 0.004, 1245, 0), (2, 0.015_722, 1246, 3000), (6, 0.02, 1250, 4095)]
    {
        bench.meter.set_analog_output(output, Amperes(amperes)).await.unwrap();
        assert_eq!(bench.writes(), [write(number, &[counts])]);
    }
}

#[tokio::test]
async fn a_channel_or_value_that_does_not_exist_is_refused() {
    let bench = Bench::new(literal(&[DIO, AO])).await;
    let meter = &bench.meter;
    let too_long = Duration::from_millis(10_100);
    for outcome in [
        meter.set_dio_output(0, true).await,
        meter.set_dio_output(3, true).await,
        meter.set_digital_output(7, true).await,
        meter.set_analog_output(7, Amperes(0.01)).await,
        meter.set_analog_output(1, Amperes(0.0039)).await,
        meter.set_analog_output(1, Amperes(12.0)).await,
        meter.update_dio_output_settings(|s| s.output[0].pulse_width = too_long).await,
    ] {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    assert_eq!(bench.writes(), []);
}

#[tokio::test]
async fn a_missing_module_is_unsupported_from_the_moment_that_it_goes() {
    let bench = Bench::new(literal(&[DIO, DI])).await;
    let meter = &bench.meter;
    meter.digital_inputs().await.unwrap();
    bench.device.with(|registers| registers.set(3, &[3551, 0, 0, 0]));
    for outcome in [
        meter.dio_inputs().await.map(drop),
        meter.dio_outputs().await.map(drop),
        meter.dio_output_settings().await.map(drop),
        meter.digital_inputs().await.map(drop),
        meter.digital_outputs().await.map(drop),
        meter.digital_output_settings().await.map(drop),
        meter.analog_inputs().await.map(drop),
        meter.analog_outputs().await.map(drop),
        meter.set_dio_output(1, true).await,
        meter.set_digital_output(1, true).await,
        meter.set_analog_output(1, Amperes(0.01)).await,
        meter.update_dio_output_settings(|s| s.output[0].mode = OutputMode::Pulse).await,
        meter.update_digital_output_settings(|s| s.output[0].mode = OutputMode::Pulse).await,
    ] {
        let error = outcome.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert_eq!(error.hint(), Some("its basic module is `dc`, and its extension module `none`"));
    }
    assert_eq!(bench.writes(), []);
}

#[tokio::test]
async fn the_short_block_has_the_channels_of_the_modules_that_are_fitted() {
    let analog = [0, 1, 2, 3, 4, 4095, 819, 1, 2, 3, 4, 3000];
    let with = async |module| {
        let runs = [module, (9060, &[0x85, 0x02][..]), (9081, &[0x803, 0x31]), (9087, &analog)];
        let block = meter(&runs).await.short_block().await.unwrap();
        let channels = block.readings().into_iter().skip_while(|r| r.name != "dio_input.1");
        let present = channels.filter(|reading| reading.value != wattbus::map::Value::None).count();
        (block, present)
    };
    let (block, present) = with(DIO).await;
    assert_eq!((on(block.dio_input.map(Option::unwrap)), present), (vec![1, 3, 8], 10));
    assert_eq!(block.dio_output, [Some(false), Some(true)]);
    let (block, present) = with(DI).await;
    assert_eq!((on(block.digital_input.map(Option::unwrap)), present), (vec![1, 2, 12], 12));
    let (block, present) = with(DO).await;
    assert_eq!((on(block.digital_output.map(Option::unwrap)), present), (vec![1, 5, 6], 6));
    let (block, present) = with(AI).await;
    assert_eq!((block.analog_input[5], present), (Some(Amperes(0.02)), 6));
    let (block, present) = with(AO).await;
    assert_eq!((block.analog_output[5].map(microamperes), present), (Some(15_722.0), 6));
}
