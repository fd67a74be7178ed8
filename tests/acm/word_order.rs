//! The manual's examples: the word 1234H, the long 12345678H, and 0.15 as 3E19999AH.

use wattbus::{
    MeterOptions,
    meters::acm::Measured,
    sim,
    units::{Amperes, Volts},
};

use super::*;

fn examples(configuration: u16) -> Literal {
    Literal::new(0x4101)
        .with(100, &[0x1234])
        .with(300, &[0x999A, 0x3E19])
        .with(601, &[0x5678, 0x1234])
        .with(704, &[configuration])
}

fn swapped(device: Literal) -> Literal {
    let inputs = (device.registers.clone())
        .with(300, &[0x3E19, 0x999A])
        .with(601, &[0x1234, 0x5678])
        .with(707, &[0x0001, 0x86A0, 5774, 0x0001, 0xADB0]);
    Literal { inputs: Some(inputs), ..device }
}

async fn assert_examples(device: Literal, function_04: bool) {
    let options = MeterOptions::default().function_04(function_04);
    let simulator = Simulator::new();
    let device = simulator.add(1, device);
    let client = simulator.connect().await.unwrap().unit(1);
    let converter = Acm::connect_with(client, options).await.unwrap();
    device.take_requests();

    // 4660 × 0.15
    assert_eq!(
        converter.measurements().await.unwrap().input_voltage,
        Measured::Value(Volts(699.0))
    );
    assert_eq!(converter.information().await.unwrap().serial_number, 305_419_896);
    let settings = converter.settings().await.unwrap();
    assert_eq!((settings.ct1, settings.pt1), (Amperes(100_000.0), Volts(110_000.0)));
    assert_eq!(settings.text, "RAWET1");
    let function = if function_04 { 0x04 } else { 0x03 };
    assert!(device.take_requests().iter().all(|request| request.function() == function));
}

#[tokio::test(start_paused = true)]
async fn function_03_gives_the_low_word_first_whatever_swp_says() {
    assert_examples(examples(0x0040), false).await;
    assert_examples(swapped(examples(0x8040)), false).await;
}

#[tokio::test(start_paused = true)]
async fn function_04_gives_the_low_word_first_with_swp_off() {
    assert_examples(examples(0x0040), true).await;
}

#[tokio::test(start_paused = true)]
async fn function_04_gives_the_high_word_first_with_swp_on() {
    assert_examples(swapped(examples(0x8040)), true).await;
}

#[tokio::test(start_paused = true)]
async fn a_swp_that_is_written_but_not_in_force_misleads_nobody() {
    assert_examples(examples(0x8040), true).await;
    assert_examples(swapped(examples(0x0040)), true).await;
}

#[tokio::test(start_paused = true)]
async fn swp_decides_where_function_03_is_refused() {
    let device = Literal { registers: Registers::new(), ..swapped(examples(0x8040)) };
    assert_examples(device, true).await;
}

#[tokio::test(start_paused = true)]
async fn writes_go_low_word_first_while_swp_is_switched_on_and_off() {
    let simulator = Simulator::new();
    let device = simulator.add(1, sim::Acm::new());
    let client = simulator.connect().await.unwrap().unit(1);
    let options = MeterOptions::default().function_04(true);
    let converter = Acm::connect_with(client, options).await.unwrap();
    for (swap, ct1, writes) in [
        (true, 70_000.0, [(704, 0x8041), (707, 0x1170), (708, 1)]),
        (false, 200.0, [(704, 0x0041), (707, 200), (708, 0)]),
    ] {
        let change = converter
            .update_settings(|settings| (settings.swap_words, settings.ct1) = (swap, Amperes(ct1)));
        change.await.unwrap();
        let sent: Vec<_> = device.take_requests().into_iter().filter(Request::is_write).collect();
        assert_eq!(sent, applied(&writes));
        assert_eq!(converter.settings().await.unwrap().ct1, Amperes(ct1));
        let current = converter.snapshot().await.unwrap().current.a.unwrap();
        assert!((105.0..140.0).contains(&current.0), "{current}");
    }
}
