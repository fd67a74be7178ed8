//! Extra readings, and meters whose model is detected. The outputs have tests of their own.

use wattbus::Model;

use crate::{cli, support::*};

#[tokio::test]
async fn a_failed_extra_read_is_logged_once_and_the_meter_stays_up() {
    let (site, device) = cli::Site::with(cli::literal_acuvim()).await;
    let folder = Folder::with_meter(&site.url, "also = ['relays', 'ct1']");
    let service = folder.serve().await;
    service.until_delivered("history", 3).await;
    service.until_up("main", true).await;
    device.with(|words| *words = cli::literal_acuvim().with_coils(0, &[true; 8]));
    cli::until(|| service.log().contains("main: the extra readings are back")).await;
    let log = service.log();
    assert!(log.matches("extra readings are missing").count() == 1 && log.contains("`relays`"));
    assert!(!log.contains("is down"), "{log}");
}

#[tokio::test]
async fn a_mistyped_name_is_logged_on_detection() {
    let site = known_meter().await;
    let folder = Folder::new();
    folder.write(
        "site.toml",
        one_meter(&site.url).replace("acuvim-ii", "auto") + "also = ['detials']",
    );
    let service = folder.serve().await;
    cli::until(|| service.log().contains("did you mean `details`?")).await;
    assert!(service.log().contains("mistake in `also`"));
    service.until_up("main", true).await;
}

#[tokio::test]
async fn a_replaced_meter_is_stored_under_its_new_model() {
    let (site, _) = cli::Site::of(Model::AcuvimII).await;
    let folder = Folder::new();
    folder.write("site.toml", one_meter(&site.url).replace("acuvim-ii", "auto"));
    let service = folder.serve().await;
    service.until_up("main", true).await;
    site.simulator.remove(1);
    service.until_up("main", false).await;
    let failures = |it: &serde_json::Value| it["rounds"]["failures"].as_u64() > Some(5);
    let page = service.until("/page/meters/main", failures).await;
    assert!(!page["card"]["error"].as_str().unwrap().contains("not asked"), "{page}");

    site.simulator.add_model(1, Model::Acm);
    service.until("/api/meters/main", |it| it["up"] == true && it["model"] == "acm").await;
    service.stop().await;
    let samples = folder.samples().await;
    let mut models: Vec<_> = samples.iter().map(|it| it["meter"].as_str().unwrap()).collect();
    models.dedup();
    assert_eq!(models, ["acuvim-ii", "acm"]);
}
