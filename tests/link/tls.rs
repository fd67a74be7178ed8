//! Modbus over TLS on loopback sockets: which certificates are trusted, and the errors for the
//! others.

use std::fs;

use rcgen::{CertificateParams, date_time_ymd};
use tokio::task::JoinSet;
use wattbus::{
    Bus, Endpoint,
    ErrorKind::{Connect, InvalidInput},
    Result,
    sim::Fault,
};

use crate::{certificates::Authority, support::*};

/// Serves on `device`, and reads through the options that `set` gives the master.
async fn read_from(device: Endpoint, set: impl FnOnce(Endpoint) -> Endpoint) -> Result<()> {
    let server = numbered_units().serve(&device).await.unwrap();
    let patient = server.endpoint().clone().timeout(ms(60_000)).connect_timeout(ms(60_000));
    assert_eq!(read(&Bus::open(set(patient)).await?.unit(1), 0).await?, numbered(1, 0));
    Ok(())
}

fn expired(params: &mut CertificateParams) {
    params.not_after = date_time_ymd(2001, 1, 1);
}

#[tokio::test]
async fn an_authority_vouches_for_the_name_and_the_dates() {
    let (ours, theirs) = (Authority::new("vouching"), Authority::new("stranger"));
    let trusting = |endpoint: Endpoint| endpoint.ca(ours.file());
    read_from(ours.issue("good", |_| {}).listening(), trusting).await.unwrap();

    let named = ours.issue("named", |params| {
        *params = CertificateParams::new(["meter.example".to_owned()]).unwrap();
    });
    let early = ours.issue("early", |params| params.not_before = date_time_ymd(3000, 1, 1));
    for (device, words) in [
        (&ours.issue("old", expired), "has expired"),
        (&early, "is not valid yet"),
        (&named, "is for another name"),
        (&theirs.issue("foreign", |_| {}), "is not signed by an authority in `ca`"),
    ] {
        assert_fails(read_from(device.listening(), trusting).await, Connect, &[words, "sha256:"]);
    }
    let by_name = |endpoint| trusting(endpoint).server_name("meter.example");
    read_from(named.listening(), by_name).await.unwrap();

    // A device's own self-signed certificate, as `openssl req -x509` makes it.
    let own = theirs.issue("own", |params| {
        params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained)
    });
    read_from(own.listening(), |endpoint| endpoint.ca(&own.cert)).await.unwrap();
}

#[tokio::test]
async fn a_pin_needs_no_authority_and_no_name_but_admits_one_certificate_within_its_dates() {
    let authority = Authority::new("pinning");
    let device = authority.issue("nameless", |params| params.subject_alt_names.clear());
    let (other, old) = (authority.issue("other", |_| {}), authority.issue("old", expired));
    read_from(device.listening(), |endpoint| endpoint.pin(&device.cert)).await.unwrap();

    let refused = read_from(device.listening(), |endpoint| endpoint.pin(&other.cert)).await;
    let hash = ring::digest::digest(&ring::digest::SHA256, &device.der);
    let pairs: Vec<_> = hash.as_ref().iter().map(|byte| format!("{byte:02X}")).collect();
    let shown = format!("sha256:{}", pairs.concat().to_lowercase());
    assert_fails(refused, Connect, &["is not the pinned one", &shown]);
    for fingerprint in [shown, pairs.join(":")] {
        read_from(device.listening(), |endpoint| endpoint.pin(fingerprint)).await.unwrap();
    }
    let refused = read_from(old.listening(), |endpoint| endpoint.pin(&old.cert)).await;
    assert_fails(refused, Connect, &["has expired"]);
}

#[tokio::test]
async fn a_device_that_refuses_the_client_certificate_is_quoted() {
    let (ours, theirs) = (Authority::new("mutual"), Authority::new("outsider"));
    let device = ours.issue("device", |_| {}).listening().ca(ours.file());
    let present = async |identity: crate::certificates::Identity| {
        let set =
            |endpoint: Endpoint| endpoint.ca(ours.file()).cert(identity.cert).key(identity.key);
        read_from(device.clone(), set).await
    };
    present(ours.issue("master", |_| {})).await.unwrap();
    assert_fails(
        present(ours.issue("old", expired)).await,
        Connect,
        &["client certificate has expired"],
    );
    assert_fails(present(theirs.issue("master", |_| {})).await, Connect, &["refuses the client"]);
    let without = read_from(device.clone(), |endpoint| endpoint.ca(ours.file())).await;
    assert_fails(without, Connect, &["requires a client certificate", "`cert` and `key`"]);
}

#[tokio::test]
async fn files_are_read_however_they_were_saved() {
    let authority = Authority::new("saving");
    let device = authority.issue("device", |_| {});
    let pem = fs::read_to_string(&device.cert).unwrap();
    let windows = format!("\u{FEFF}{}", pem.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let pasted = format!("subject=CN = device\n  {}", pem.replace('\n', " \n  "));
    for contents in [device.der.clone(), windows.into(), utf16, pasted.into()] {
        let file = authority.save("a b+c.crt", contents);
        read_from(device.listening(), |endpoint| endpoint.pin(file)).await.unwrap();
    }
}

#[tokio::test]
async fn the_check_is_never_skipped_and_bad_files_are_named_before_connecting() {
    let authority = Authority::new("mistakes");
    let (one, other) = (authority.issue("one", |_| {}), authority.issue("other", |_| {}));
    let bare = || Endpoint::tls("127.0.0.1", 0);
    let trusting = || bare().ca(authority.file());
    for (endpoint, words) in [
        (bare(), "as ca=FILE"),
        (bare().ca(authority.file().with_extension("lost")), "cannot read"),
        (bare().ca(&one.key), "one.key holds no certificate"),
        (bare().pin("sha256:abcd"), "64 hex digits"),
        (trusting().cert(&one.cert).key(&one.cert), "one.pem holds no private key"),
        (trusting().cert(&one.cert).key(&other.key), "other.key is not the key of"),
    ] {
        assert_fails(Bus::open_lazily(endpoint), InvalidInput, &[words]);
    }
}

#[tokio::test]
async fn a_device_without_tls_is_never_spoken_to_in_the_clear() {
    let authority = Authority::new("plain");
    let server = numbered_units().serve(&Endpoint::tcp("127.0.0.1", 0)).await.unwrap();
    let url = server.endpoint().to_string().replace("tcp://", "tls://");
    let opened = Bus::open(url.parse::<Endpoint>().unwrap().ca(authority.file())).await;
    assert_fails(opened, Connect, &["speaks TLS"]);
}

#[tokio::test]
async fn retries_hide_each_fault_of_the_simulator() {
    let authority = Authority::new("faults");
    let device = authority.issue("device", |_| {}).listening();
    let mut trials = JoinSet::new();
    for fault in Fault::each_kind(ms(1000)) {
        let simulator = numbered_units();
        let server = simulator.serve(&device).await.unwrap();
        let endpoint = server.endpoint().clone().ca(authority.file()).retries(4);
        trials.spawn(async move {
            let (_server, client) = (server, Bus::open(endpoint).await.unwrap().unit(1));
            simulator.inject(fault);
            for address in 0..3 {
                assert_eq!(outcome(&client, address).await, Ok(numbered(1, address)), "{fault:?}");
            }
        });
    }
    trials.join_all().await;
}
