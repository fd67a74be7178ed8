//! The `get` and `set` commands in the task tables of docs/meters, on every Acuvim.

use std::fs;

use wattbus::{Model, sim::Simulator};

#[tokio::test(start_paused = true)]
async fn every_row_has_a_command_that_works() {
    for &model in Model::ALL.iter().filter(|model| model.name().starts_with("acuvim")) {
        let page = format!("{}/docs/meters/{model}.md", env!("CARGO_MANIFEST_DIR"));
        let page = fs::read_to_string(page).unwrap();
        let rows = page.lines().skip_while(|line| *line != "| To | In Rust | Command |").skip(2);
        let rows = Vec::from_iter(rows.take_while(|line| line.starts_with('|')));
        assert!(rows.len() >= 10, "{model}");
        for row in rows {
            let cell = row.rsplit('|').nth(1).unwrap();
            assert!(cell.contains('`'), "{row}");
            let bus = Simulator::with(1, model).connect().await.unwrap();
            let meter = model.connect(bus.unit(1)).await.unwrap();
            for command in cell.split('`').skip(1).step_by(2) {
                let words = Vec::from_iter(command.split(' '));
                let outcome = match words[0] {
                    "get" => meter.get_all(&words[1..]).await.map(drop),
                    "set" => {
                        let pairs =
                            words[1..].iter().map(|it| it.split_once('=').unwrap_or((it, "")));
                        meter.prepare(pairs).await.map(drop)
                    }
                    _ => continue,
                };
                outcome.unwrap_or_else(|error| panic!("{model}: `{command}`: {error}"));
            }
        }
    }
}
