//! The simulator behind TLS.

use std::path::PathBuf;

use wattbus::{
    Bus, Endpoint, ErrorKind,
    sim::{Registers, Simulator},
};

/// The files of a self-signed certificate for the loopback address, and of its key.
fn identity(name: &str) -> (PathBuf, PathBuf) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let write = |ending: &str, text: String| {
        let file = format!("{}-{name}.{ending}", std::process::id());
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(file);
        std::fs::write(&path, text).unwrap();
        path
    };
    (write("pem", made.cert.pem()), write("key", made.signing_key.serialize_pem()))
}

async fn read(endpoint: Endpoint) -> wattbus::Result<Vec<u16>> {
    let endpoint = endpoint.with_options("timeout=60s&connect_timeout=60s")?;
    Bus::open(endpoint).await?.unit(1).read_holding_registers(0, 1).await
}

#[tokio::test]
async fn masters_need_a_certificate_only_if_it_names_their_authority() {
    let simulator = Simulator::new();
    simulator.add(1, Registers::new().with(0, &[7]));
    let [(cert, key), master, stranger] = ["server", "master", "stranger"].map(identity);
    let listen = Endpoint::tls("127.0.0.1", 0).cert(&cert).key(key);

    let open = simulator.serve(&listen).await.unwrap();
    assert_eq!(read(open.endpoint().clone().ca(&cert)).await.unwrap(), [7]);

    let strict = simulator.serve(&listen.ca(&master.0)).await.unwrap();
    let endpoint = || strict.endpoint().clone().pin(&cert);
    assert!(read(endpoint()).await.is_err());
    assert!(read(endpoint().cert(stranger.0).key(stranger.1)).await.is_err());
    assert_eq!(read(endpoint().cert(master.0).key(master.1)).await.unwrap(), [7]);
}

#[tokio::test]
async fn it_is_not_served_without_a_certificate_and_its_key() {
    let [(cert, _), (_, other_key)] = ["one", "other"].map(identity);
    let bare = Endpoint::tls("127.0.0.1", 0);
    for (endpoint, words) in [
        (bare.clone(), "cert=FILE"),
        (bare.cert(cert).key(other_key), "the key is the certificate's"),
    ] {
        let error = Simulator::new().serve(&endpoint).await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.to_string().contains(words),
            "{error}"
        );
    }
}
