//! Running the pymodbus scripts.

use std::{env, process::Stdio, sync::LazyLock};

use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
};

use crate::PATIENCE;

pub const SCHEMES: &[&str] = &[
    "tcp",
    "rtu",
    "rtu+tcp",
    "ascii",
    "ascii+tcp",
    "udp",
    #[cfg(feature = "tls")]
    "tls",
];

/// The files of the certificate that both ends present and trust, and of its key.
static IDENTITY: LazyLock<[String; 2]> = LazyLock::new(|| {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    [("pem", made.cert.pem()), ("key", made.signing_key.serialize_pem())].map(|(ending, text)| {
        let path = format!("{}/{}-peer.{ending}", env!("CARGO_TARGET_TMPDIR"), std::process::id());
        std::fs::write(&path, text).unwrap();
        path
    })
});

/// The URL, with the certificates if it needs them.
pub fn with_identity(url: &str) -> String {
    let [cert, key] = &*IDENTITY;
    match url.starts_with("tls:") {
        true => format!("{url}?ca={cert}&cert={cert}&key={key}"),
        false => url.to_owned(),
    }
}

pub fn script(name: &str, argument: &str) -> Command {
    let python = env::var_os("WATTBUS_PYTHON").expect("WATTBUS_PYTHON names no interpreter");
    let mut command = Command::new(python);
    command.arg(format!("{}/tests/peers/{name}", env!("CARGO_MANIFEST_DIR")));
    command.arg(argument).args(&*IDENTITY).kill_on_drop(true);
    command
}

/// The server, which ends when this is dropped, and its URL.
pub async fn serve(scheme: &str) -> (Child, String) {
    let mut server = script("acuvim_ii.py", scheme)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
    let url = tokio::time::timeout(PATIENCE, lines.next_line()).await.unwrap().unwrap();
    (server, with_identity(&url.expect("the server did not start")))
}
