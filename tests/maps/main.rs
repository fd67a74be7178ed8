//! What holds for every map, and the register tables that are made from them.

#![cfg(feature = "sim")]

mod declarations;
mod engine;
mod packed;
mod tables;

use std::{collections::BTreeSet, env, fs, path::Path};

use wattbus::{Model, map::Access, meters::Topic, sim::Simulator};

#[test]
fn no_map_has_an_overlap_a_duplicate_name_or_an_unreadable_register() {
    for model in Model::ALL {
        model.map().check().unwrap_or_else(|error| panic!("{model}: {error}"));
        assert_eq!(model.map().name(), model.name());
    }
}

#[test]
fn every_register_is_described() {
    for model in Model::ALL {
        for register in model.map().registers() {
            assert!(!register.description().is_empty(), "{model}: {}", register.name());
        }
    }
}

#[test]
fn no_block_of_settings_can_set_off_a_command() {
    for model in Model::ALL {
        for block in model.map().blocks().iter().filter(|block| block.topic() == Topic::Settings) {
            assert!(
                block.registers().iter().all(|register| register.access() != Access::Write),
                "{model}: {}",
                block.name()
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn everything_that_a_meter_lists_is_named_once_and_placed_as_in_its_map() {
    for &model in Model::ALL {
        let meter = model
            .connect(Simulator::with(1, model).connect().await.unwrap().unit(1))
            .await
            .unwrap();
        let declared: BTreeSet<_> = model
            .map()
            .registers()
            .map(|register| (register.name(), register.span().address))
            .collect();
        let readings = meter.read_all().await.unwrap();
        let names: BTreeSet<_> = readings.iter().map(|reading| &reading.name).collect();
        assert!(names.len() == readings.len() && names.len() > 30, "{model}");
        for reading in &readings {
            assert!(
                reading.address.is_none_or(|address| declared.contains(&(&reading.name, address))),
                "{model}: {reading:?}"
            );
        }
    }
}

#[test]
fn the_register_tables_in_the_docs_are_current() {
    for &model in Model::ALL {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("docs/registers/{model}.md"));
        let page = tables::page(model);
        if env::var_os("UPDATE_DOCS").is_some() {
            fs::write(&path, &page).unwrap();
        }
        let is_current =
            fs::read_to_string(&path).is_ok_and(|stored| stored.replace("\r\n", "\n") == page);
        assert!(
            is_current,
            "{} is stale: run `UPDATE_DOCS=1 cargo test --test maps`",
            path.display()
        );
    }
}
