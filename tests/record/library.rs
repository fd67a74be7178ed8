//! `Recorder` and `replay://`.

use std::{fs, path::Path, time::Duration};

use wattbus::{
    AcuvimII, Bus, Endpoint, ErrorKind, Model, Registry,
    protocol::Framing,
    record::Recorder,
    sim::{Fault, Faults, Registers, Simulator},
    units::Volts,
};

use crate::support::new_file;

/// The manual's example, with no checksums, as someone might type it.
const TYPED: &str = "wattbus recording 1 rtu\n\
    2026-01-31T08:00:00Z 17 > 03 4000 0002 < 03 04 4248 0000 # 50 Hz\n\
    2026-01-31T08:00:01Z 17 > 03 4002 0002 ! timeout\n\
    2026-01-31T08:00:02Z 17 > 03 4002 0002 < 03 04 42C7 CCCD\n\
    2026-01-31T08:00:03Z 17 > 03 5000 0001 < 83 02\n";

async fn replay(name: &str, content: impl AsRef<[u8]>) -> wattbus::Result<Bus> {
    let file = new_file(name);
    fs::write(&file, content).unwrap();
    Bus::open(Endpoint::replay(file)).await
}

async fn recording(simulator: &Simulator, framing: Framing, file: &Path) -> Bus {
    let endpoint = simulator.endpoint(framing).timeout(Duration::from_millis(200));
    Bus::open(Recorder::create(file, &endpoint).unwrap().attach(endpoint)).await.unwrap()
}

/// The text of three reads of register 7, which holds 1, 2 and 3.
async fn counting(name: &str) -> String {
    let (simulator, file) = (Simulator::new(), new_file(name));
    let bus = recording(&simulator, Framing::Tcp, &file).await;
    for count in 1..=3 {
        simulator.add(1, Registers::new().with(7, &[count]));
        bus.unit(1).read_holding_registers(7, 1).await.unwrap();
    }
    fs::read_to_string(file).unwrap()
}

#[tokio::test]
async fn a_recording_of_version_1_gives_its_readings_and_their_time() {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/record/fixtures/acuvim-ii-v1.txt");
    let bus = Bus::open(Endpoint::replay(fixture)).await.unwrap();
    let snapshot = AcuvimII::connect(bus.unit(1)).await.unwrap().snapshot().await.unwrap();
    assert_eq!(snapshot.voltage.a, Some(Volts(6350.0)));
    assert!(fs::read_to_string(fixture).unwrap().contains(&format!("{:.3}", snapshot.time)));
}

#[tokio::test(start_paused = true)]
async fn every_model_replays_as_it_read_through_faults() {
    for model in Registry::new().models() {
        for framing in [Framing::Tcp, Framing::Rtu] {
            let (simulator, file) = (Simulator::new(), new_file("every-model"));
            simulator.add_any_model(3, model);
            let bus = recording(&simulator, framing, &file).await;
            let meter = model.connect(bus.unit(3)).await.unwrap();
            let mut live = Vec::new();
            for fault in [Some(Fault::LostReply), None, Some(Fault::Disconnect), None] {
                fault.into_iter().for_each(|fault| simulator.inject(fault));
                live.push(meter.snapshot().await.unwrap().readings());
                tokio::time::sleep(Duration::from_secs(40)).await;
            }

            let text = fs::read_to_string(&file).unwrap();
            let bus = Bus::open(Endpoint::replay(file)).await.unwrap();
            let meter = model.connect(bus.unit(3)).await.unwrap();
            for readings in live {
                let snapshot = meter.snapshot().await.unwrap();
                assert_eq!(snapshot.readings(), readings, "{model}");
                assert!(text.contains(&format!("{:.3}", snapshot.time)), "{model}");
            }
            assert_eq!(meter.snapshot().await.unwrap_err().kind(), ErrorKind::NotRecorded);
        }
    }
}

#[tokio::test]
async fn failures_replay_and_what_was_not_recorded_is_an_error() {
    let bus = replay("typed", TYPED).await.unwrap();
    let client = bus.unit(17).with_retries(0);
    let kind = async |address, count| {
        client.read_holding_registers(address, count).await.unwrap_err().kind()
    };
    assert_eq!(client.read_holding_registers(0x4000, 2).await.unwrap(), [0x4248, 0]);
    assert_eq!(kind(0x4002, 2).await, ErrorKind::Timeout);
    assert_eq!(client.read_holding_registers(0x4002, 2).await.unwrap(), [0x42C7, 0xCCCD]);
    assert_eq!(kind(0x5000, 1).await, ErrorKind::Exception(wattbus::Exception::IllegalAddress));
    for (address, count) in [(0x4000, 2), (0x4000, 1), (0x4004, 2)] {
        assert_eq!(kind(address, count).await, ErrorKind::NotRecorded);
    }
    let other_unit = bus.unit(18).read_holding_registers(0x4000, 2).await.unwrap_err();
    assert!(other_unit.to_string().contains("the recording does not have that request"));
    assert_eq!(bus.endpoint().framing(), Framing::Rtu);
}

#[tokio::test]
async fn a_recording_cut_at_any_byte_replays_its_whole_lines() {
    let text = counting("whole").await;
    for length in text.find('\n').unwrap()..=text.len() {
        let client = replay("cut", &text[..length]).await.unwrap().unit(1);
        let mut counts = Vec::new();
        while let Ok(words) = client.read_holding_registers(7, 1).await {
            counts.extend(words);
        }
        let whole = text.match_indices('\n').filter(|(end, _)| *end <= length).count() - 1;
        assert_eq!(counts, [1, 2, 3][..whole], "cut at {length}");
    }
}

#[tokio::test]
async fn damage_is_refused_with_its_line() {
    let text = counting("valid").await;
    for (damaged, cause) in [
        (text.replace("03 02 0002", "03 02 0012"), "line 3: its checksum is wrong"),
        (text.replace("03 02 0003", "03 02 00G3"), "line 4: `00G3` is no bytes in hex"),
        (text.replacen('>', "", 1), "line 2: it has no `>`"),
        (text.replace("recording 1", "recording 2"), "line 1: it is of version 2"),
        ("number,time\n".into(), "line 1: it does not start with `wattbus recording 1`"),
        (TYPED.replace("timeout", "timeou"), "line 3: `timeou` is none of timeout"),
    ] {
        let error = replay("damaged", damaged).await.unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_recording_reads_the_same_however_it_was_saved() {
    let text = counting("clean").await;
    let utf16 = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [
        utf16,
        format!("# unmarked\n{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("\u{FEFF}# from the site\n\n{}", text.replace('\n', "\r\n")).into_bytes(),
        [b"# Z\xE4hler\n", text.to_lowercase().replace(' ', "\t ").trim().as_bytes()].concat(),
    ] {
        let client = replay("saved", saved).await.unwrap().unit(1);
        for count in 1..=3 {
            assert_eq!(client.read_holding_registers(7, 1).await.unwrap(), [count]);
        }
    }
}

#[tokio::test]
async fn a_recording_past_the_limit_is_refused_unread() {
    let file = new_file("huge");
    fs::File::create(&file).unwrap().set_len(257 << 20).unwrap();
    let error = Bus::open(Endpoint::replay(&file)).await.unwrap_err();
    fs::remove_file(file).unwrap();
    assert!(error.to_string().contains("over 256 MiB"), "{error}");
}

/// Each of three meters is read 30 times in a task of its own. Errors lose the name of the bus.
async fn read_three_meters(bus: Bus) -> Vec<Vec<Result<Vec<wattbus::map::Reading>, String>>> {
    let models = [Model::AcuvimII, Model::Acm, Model::Accura3500];
    let read = |(unit, model): (u8, Model)| {
        let client = bus.unit(unit);
        let options = wattbus::MeterOptions::default().refresh(Duration::from_secs(7));
        tokio::spawn(async move {
            let (mut meter, mut outcomes) = (None, Vec::new());
            for _ in 0..30 {
                let snapshot = async {
                    if meter.is_none() {
                        meter = Some(model.connect_with(client.clone(), options).await?);
                    }
                    Ok::<_, wattbus::Error>(meter.as_ref().unwrap().snapshot().await?.readings())
                };
                let text =
                    |error: wattbus::Error| error.to_string().split_once(": ").unwrap().1.into();
                outcomes.push(snapshot.await.map_err(text));
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
            outcomes
        })
    };
    let mut outcomes = Vec::new();
    for task in (1..).zip(models).map(read).collect::<Vec<_>>() {
        outcomes.push(task.await.unwrap());
    }
    outcomes
}

#[tokio::test(start_paused = true)]
async fn meters_that_share_a_faulty_bus_replay_with_the_same_samples_and_errors() {
    for (seed, framing) in (0..8).zip([Framing::Tcp, Framing::Rtu].into_iter().cycle()) {
        let (simulator, file) = (Simulator::with(1, Model::AcuvimII), new_file("shared"));
        simulator.add_model(2, Model::Acm);
        simulator.add_model(3, Model::Accura3500);
        simulator.set_latency(Duration::from_millis(5));
        simulator.set_faults(Faults::random(
            seed,
            0.15,
            Fault::each_kind(Duration::from_millis(200)),
        ));
        let idle_closes = async {
            for _ in 0..4 {
                tokio::time::sleep(Duration::from_millis(6100)).await;
                simulator.hang_up();
            }
        };
        let bus = recording(&simulator, framing, &file).await;
        let (live, ()) = tokio::join!(read_three_meters(bus), idle_closes);
        assert!(
            live.iter().flatten().any(Result::is_err) && live.iter().flatten().any(Result::is_ok)
        );
        let replayed = read_three_meters(Bus::open(Endpoint::replay(file)).await.unwrap()).await;
        for (live, replayed) in live.iter().flatten().zip(replayed.iter().flatten()) {
            assert_eq!(replayed, live, "seed {seed}");
        }
    }
}

#[tokio::test]
async fn without_notes_a_lost_connection_of_one_unit_does_not_disturb_another() {
    let text = format!("{TYPED}2026-01-31T08:00:04Z 18 > 03 0000 0001 ! disconnected\n");
    let bus = replay("no-notes", text).await.unwrap();
    let (lost, other) = (bus.unit(18).with_retries(0), bus.unit(17).exclusive().await.unwrap());
    assert_eq!(
        lost.read_holding_registers(0, 1).await.unwrap_err().kind(),
        ErrorKind::Disconnected
    );
    assert_eq!((lost.connection(), other.connection()), (1, 0));
    assert_eq!(other.read_holding_registers(0x4000, 2).await.unwrap(), [0x4248, 0]);
}

#[tokio::test(start_paused = true)]
async fn a_password_is_in_no_error_text_and_reads_back_only_if_the_meter_kept_it() {
    let (simulator, file) = (Simulator::new(), new_file("password"));
    let device = simulator.add(1, Registers::new().with(0x1000, &[0x1267]));
    let endpoint = simulator.endpoint(Framing::Rtu).retries(0);
    let recorder = Recorder::create(&file, &endpoint).unwrap();
    recorder.hide_passwords(1, [Model::AcuvimII.map()]);
    let client = Bus::open(recorder.attach(endpoint)).await.unwrap().unit(1);
    let password = async |client: &wattbus::Client| client.read_holding_registers(0x1000, 1).await;
    simulator.inject(Fault::Corrupt);
    password(&client).await.unwrap_err();
    client.write_registers(0x1000, &[4321]).await.unwrap();
    password(&client).await.unwrap();
    device.with(|registers| registers.set(0x1000, &[0x1267]));
    password(&client).await.unwrap();

    let client = Bus::open(Endpoint::replay(&file).retries(0)).await.unwrap().unit(1);
    let error = password(&client).await.unwrap_err().to_string();
    assert!(error.contains("(7 bytes: XX XX XX XX XX XX XX)"), "{error}");
    client.write_registers(0x1000, &[4321]).await.unwrap();
    assert_eq!(password(&client).await.unwrap(), [4321]);
    assert_eq!(password(&client).await.unwrap(), [0xFFFF]);
}
