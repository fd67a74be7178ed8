//! Logs that the releases downloaded.

use std::{fs, time::Duration};

use wattbus::{
    AcuvimII, Model,
    jiff::civil::date,
    meters::acuvim_ii::{Log, LogSettings},
    sim::Load,
    units::{Amperes, Degrees, Volts},
};

use crate::{LAST_RELEASE, RELEASES, fixture, released, run_program, support::*};

const MINUTE: Duration = Duration::from_secs(60);

#[tokio::test]
async fn a_log_of_either_format_resumes() {
    let files = [("log-v1.csv", "csv"), ("log-v1.jsonl", "json")];
    for (release, (name, format)) in
        RELEASES.into_iter().flat_map(|it| files.map(|file| (it, file)))
    {
        let (site, device) = Site::of(Model::AcuvimII).await;
        device.set_load(Load::steady(Volts(230.5), Amperes(100.0), Degrees(180.0)));
        let meter = AcuvimII::connect(site.client().await).await.unwrap();
        meter.set_clock(date(2025, 12, 8).at(19, 0, 0, 0)).await.unwrap();
        let settings = LogSettings::new(["voltage.a", "active_power_total"], MINUTE, 1);
        meter.erase_and_configure_log(Log::One, &settings).await.unwrap();
        device.fast_forward(3 * MINUTE);
        let download = format!("log {} --meter acuvim-ii --format {format}", site.url);
        if let Some(program) = released().filter(|_| release == LAST_RELEASE) {
            fs::write(fixture(release, name), run_program(&program, &download).await.ok()).unwrap();
        }

        let file = new_file(name);
        fs::copy(fixture(release, name), &file).unwrap();
        device.fast_forward(2 * MINUTE);
        let mut resume = command(&format!("{download} --resume --output"));
        resume.arg(&file);
        Running::start(resume).end().await.says(0, "records downloaded from log 1: 2");
        assert_eq!(fs::read_to_string(&file).unwrap(), run(&download).await.ok());
    }
}
