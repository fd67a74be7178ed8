//! `wattbus waveform`.

use wattbus::{
    Model,
    sim::Load,
    units::{Amperes, Degrees, Volts},
};

use crate::support::*;

#[tokio::test]
async fn both_maps_give_samples_whose_rms_is_that_of_the_load() {
    for model in [Model::Accura3500, Model::Accura3500Old] {
        let (site, device) = Site::of(model).await;
        device.set_load(Load::steady(Volts(230.0), Amperes(100.0), Degrees(0.0)));
        device.fast_forward(std::time::Duration::from_secs(2));
        let ended = site.run(&format!("waveform URL --meter {model}")).await;
        let lines = ended.lines();
        assert_eq!(
            lines[0],
            "sample,voltage.a (V),voltage.b (V),voltage.c (V),current.a (A),current.b (A),current.c (A)"
        );
        let cells = |line: &&str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let rows: Vec<Vec<f64>> = lines[1..].iter().map(cells).collect();
        assert_eq!(rows.last().unwrap()[0], rows.len() as f64);
        for (column, expected) in (1..).zip([230.0, 230.0, 230.0, 100.0, 100.0, 100.0]) {
            let squares: f64 = rows.iter().map(|row| row[column].powi(2)).sum();
            let rms = (squares / rows.len() as f64).sqrt();
            assert!((rms / expected - 1.0).abs() < 0.01, "{model}, column {column}: {rms}");
        }
    }
}
