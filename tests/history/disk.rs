//! Faults of the storage, archives, backups and `commit`.

use std::{fs, os::unix::fs::PermissionsExt, process::Stdio};

use serde_json::Value;
use tokio::process::Command;

use crate::{meter::*, support::*};

/// The service, unable to write past this many blocks of 512 bytes in any file. With `survives`, such
/// a write fails as on a full disk. Without, it kills the service at once.
pub fn limited(folder: &Folder, blocks: u32, survives: bool) -> Command {
    let trap = if survives { "trap '' XFSZ;" } else { "" };
    let script = format!(
        r#"{trap} ulimit -c 0; ulimit -S -f {blocks}; exec "$0" serve "$1" --listen 127.0.0.1:0"#
    );
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_wattbus")]).arg(folder.path("site.toml"));
    command.stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true);
    command
}

async fn until_down(service: &Service, advice: &str) {
    let says = |it: &Value| it["error"].as_str().is_some_and(|error| error.contains(advice));
    service.until_output("history", |it| it["up"] == false && says(it)).await;
}

async fn booked(service: &Service) -> Option<f64> {
    let meter = service.until_up("main", true).await;
    assert!(meter["readings"]["energy.active_import"].is_number());
    meter["readings"]["booked.active_import"].as_f64()
}

async fn with_a_history() -> Site {
    let site = Site::new("").await;
    let service = site.folder.serve().await;
    site.show(&service, 1, |it| it).await;
    service.stop().await;
    site
}

#[tokio::test]
async fn a_full_disk_at_the_start_stops_only_the_history() {
    let site = Site::new("").await;
    let service = Service::start(limited(&site.folder, 4, true), &site.folder.path("log")).await;
    until_down(&service, "space").await;
    assert_eq!(booked(&service).await, None);
    service.stop().await;

    let service = site.folder.serve().await;
    service.until_delivered("history", 1).await;
}

#[tokio::test]
async fn a_damaged_file_is_left_alone_until_it_is_restored() {
    let site = with_a_history().await;
    let (folder, good) = (&site.folder, fs::read(site.folder.path("site.db")).unwrap());
    let garbled = |range: std::ops::Range<usize>| {
        let mut bytes = good.clone();
        bytes[range].fill(0xA5);
        bytes
    };
    let all = [garbled(0..100), garbled(4096..good.len()), good[..good.len() / 2].to_vec()];
    for (damaged, is_restored) in all.iter().zip([false, false, true]) {
        folder.write("site.db", damaged);
        let service = folder.serve().await;
        until_down(&service, "restore a backup").await;
        assert_eq!(booked(&service).await, None);
        service.get("/api/meters/main/history").await.says(503, "restore a backup");
        folder.run("serve", "--listen 127.0.0.1:0").await.says(1, "another `wattbus serve`");
        assert!(fs::read(folder.path("site.db")).unwrap() == *damaged);
        if is_restored {
            fs::rename(folder.write("backup.db", &good), folder.path("site.db")).unwrap();
            service.until_delivered("history", 1).await;
            service
                .until("/api/meters/main", |it| it["readings"]["booked.active_import"].is_number())
                .await;
        }
        service.stop().await;
    }
    assert!((1.0..A_LITTLE).contains(&energy(&site.periods("day").await)));
}

#[tokio::test]
async fn a_deleted_file_shows_as_down_and_a_new_one_carries_on_its_totals() {
    let site = Site::new("").await;
    let service = site.folder.serve().await;
    site.show(&service, 1, |it| it).await;
    site.show(&service, 5, |it| it + 900e3).await;
    let before = booked(&service).await.unwrap();
    fs::remove_file(site.folder.path("site.db")).unwrap();
    until_down(&service, "it was deleted").await;
    assert!(booked(&service).await.is_some());
    service.until_output("history", |it| it["up"] == true).await;
    service.stop().await;

    let first = "SELECT min(id) FROM samples";
    assert!(site.folder.database().query_row(first, [], |row| row.get::<_, i64>(0)).unwrap() > 5);
    let service = site.folder.serve().await;
    assert!((before..before + A_LITTLE).contains(&booked(&service).await.unwrap()));
}

#[tokio::test]
async fn roll_ups_that_fail_show_as_down_and_lose_nothing() {
    let site = with_a_history().await;
    let refuse =
        "CREATE TRIGGER refuse BEFORE INSERT ON quarters BEGIN SELECT raise(ABORT, 'no'); END";
    site.folder.database().execute_batch(refuse).unwrap();
    let service = site.folder.serve().await;
    until_down(&service, "its tables may have been changed").await;
    let stored = site.folder.samples().await.len();
    eventually(async || (site.folder.samples().await.len() > stored + 5).then_some(())).await;
    assert_eq!(service.until_output("history", |_| true).await["up"], false);

    site.folder.database().execute_batch("DROP TRIGGER refuse").unwrap();
    service.until_output("history", |it| it["up"] == true).await;
    service.stop().await;
    let query = "SELECT max(energy_active_import) - min(energy_active_import) FROM samples";
    let counted: f64 = site.folder.database().query_row(query, [], |row| row.get(0)).unwrap();
    assert!((energy(&site.periods("day").await) - counted).abs() < 0.01);
}

#[tokio::test]
async fn an_archive_in_a_read_only_folder_can_be_read() {
    // A killed service leaves its last commits in the -wal file.
    for is_killed in [false, true] {
        let site = Site::new("").await;
        let service = site.folder.serve().await;
        site.show(&service, 1, |it| it).await;
        if is_killed {
            service.kill().await
        } else {
            service.stop().await
        }

        let archive = Folder::new();
        for name in ["site.toml", "site.db", "site.db-wal"] {
            let _ = fs::copy(site.folder.path(name), archive.path(name));
        }
        // Root may write anywhere, but cannot create a file where a folder is.
        fs::create_dir(archive.path("site.db-shm")).unwrap();
        let set_mode =
            |mode| fs::set_permissions(archive.path(""), PermissionsExt::from_mode(mode));
        set_mode(0o555).unwrap();
        let samples = archive.samples().await;
        set_mode(0o755).unwrap();
        assert!(!samples.is_empty() && samples == site.folder.samples().await);
    }
}

#[tokio::test]
async fn the_documented_backup_ends_beside_the_service() {
    let site = Site::new("").await;
    let service = site.folder.serve().await;
    site.show(&service, 1, |it| it).await;
    assert!(
        include_str!("../../docs/history.md")
            .contains(r#"sqlite3 site.db "VACUUM INTO 'copy.db'""#)
    );
    let copy = Folder::new();
    site.folder.database().execute("VACUUM INTO ?", [copy.path("site.db").to_str()]).unwrap();
    service.stop().await;

    for name in ["site.toml", "meter.toml"] {
        fs::copy(site.folder.path(name), copy.path(name)).unwrap();
    }
    assert_eq!(copy.samples().await[0], site.folder.samples().await[0]);
    copy.serve().await.until_delivered("history", 1).await;
}

#[tokio::test]
async fn with_a_long_commit_samples_wait_for_it_or_for_the_end() {
    let site = Site::new("[history]\ncommit = '10min'\n").await;
    let service = site.folder.serve().await;
    let before = eventually(async || booked(&service).await).await;
    let has_counted =
        |it: &Value| it["readings"]["booked.active_import"].as_f64() > Some(before + 1.0);
    service.until("/api/meters/main", has_counted).await;
    assert_eq!(site.folder.samples().await.len(), 0);
    service.stop().await;
    assert!(!site.folder.samples().await.is_empty());
}
