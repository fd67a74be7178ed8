//! On every model that has settings, a file from one meter makes another one the same.

use wattbus::{
    AnyMeter, Model,
    definition::SettingsFile,
    map::{Effect, Kind, Register, Value},
    sim::{Handle, Simulator},
};

async fn connect(model: Model) -> (AnyMeter, Handle) {
    let simulator = Simulator::new();
    let device = simulator.add_model(1, model);
    (model.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap(), device)
}

/// Values to try in place of `value`.
fn others(register: &Register, value: &Value) -> Vec<String> {
    match (register.kind(), value) {
        (_, Value::Bool(on)) => vec![(!on).to_string()],
        (Kind::Code(names) | Kind::Flags(names), _) => {
            names.iter().rev().map(|it| it.1.into()).collect()
        }
        (Kind::Date, _) => vec!["2026-02-03".into()],
        (Kind::Text, _) => vec![r#"a"\#b"#.into(), "10.1.2.3".into()],
        _ => {
            let number = value.as_f64().unwrap_or(0.0);
            [number * 2.0, number / 2.0, number + 1.0, 60.0].map(|it| it.to_string()).into()
        }
    }
}

/// Changes each setting that the meter accepts on its own, up to 30 of each block.
async fn scramble(meter: &AnyMeter) -> usize {
    let (map, mut count) = (meter.map(), 0);
    for block in map.blocks() {
        let copyable: Vec<_> = block.registers().iter().filter(|it| map.is_copyable(it)).collect();
        let present = match copyable.is_empty() {
            true => Vec::new(),
            false => meter.read_block(block.name()).await.unwrap_or_default(),
        };
        let own = present.iter().filter_map(|reading| {
            Some((copyable.iter().find(|it| it.name() == reading.name)?, &reading.value))
        });
        for (register, value) in own.take(30) {
            for text in others(register, value) {
                let Ok(changes) = meter.prepare([(register.name(), text.as_str())]).await else {
                    continue;
                };
                if changes[0].is_new() && meter.apply(&changes).await.is_ok() {
                    count += 1;
                    break;
                }
            }
        }
    }
    count
}

#[tokio::test(start_paused = true)]
async fn a_copy_has_the_same_settings_and_a_second_run_writes_nothing() {
    let mut copied = Vec::new();
    for &model in Model::ALL {
        if !model.map().registers().any(|it| model.map().is_copyable(it)) {
            continue;
        }
        let [(source, _), (copy, _)] = [connect(model).await, connect(model).await];
        let factory = SettingsFile::from_meter(&source, &[]).await.unwrap();
        assert!(factory.differences(&copy).await.unwrap().is_empty(), "{model}");
        assert!(scramble(&source).await >= 5, "{model}");

        let text = SettingsFile::from_meter(&source, &[]).await.unwrap().text().to_owned();
        // There and back, so that settings also return to the values that a new meter has.
        for file in [text.parse().unwrap(), factory] {
            let changes =
                file.differences(&copy).await.unwrap_or_else(|it| panic!("{model}: {it}"));
            assert!(
                changes.iter().all(|it| it.effect() == Effect::None && !it.ends_link()),
                "{model}"
            );
            copy.apply(&changes).await.unwrap_or_else(|it| panic!("{model}: {it}"));

            let held = SettingsFile::from_meter(&copy, &[]).await.unwrap();
            let lines = file.text().lines().zip(held.text().lines());
            for (wanted, held) in lines.filter(|(wanted, _)| !wanted.starts_with('#')) {
                assert_eq!(wanted, held, "{model}");
            }
            assert!(file.differences(&copy).await.unwrap().is_empty(), "{model}");
        }
        copied.push(model.name());
    }
    for name in
        ["acuvim-ii", "acuvim-l-v3", "acuvim-l-legacy", "acm", "accura-3500", "accura-3500-old"]
    {
        assert!(copied.contains(&name), "{name}");
    }
}

#[test]
fn a_change_can_still_cross_threads_and_unwinding() {
    fn check<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    check::<wattbus::meters::Change>();
}
