//! What stands between the service and a broker or database: a slow line, and certificates.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use rcgen::{BasicConstraints, CertificateParams, IsCa, KeyPair};
use tokio::{
    io::{self, AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    task::JoinSet,
    time::sleep,
};

use crate::support::Folder;

/// A proxy on loopback that limits the speed towards a server.
pub struct SlowLine {
    pub port: u16,
    counts: Arc<Counts>,
    _task: JoinSet<()>,
}

#[derive(Default)]
struct Counts {
    connections: AtomicUsize,
    bytes: AtomicUsize,
}

impl SlowLine {
    pub async fn to(server_port: u16, kilobits_per_second: usize) -> Self {
        Self::between(0, server_port, kilobits_per_second).await
    }

    pub async fn between(port: u16, server_port: u16, kilobits_per_second: usize) -> Self {
        let listener = TcpListener::bind(("127.0.0.1", port)).await.unwrap();
        let (port, counts) = (listener.local_addr().unwrap().port(), Arc::<Counts>::default());
        let (mut task, shared) = (JoinSet::new(), counts.clone());
        task.spawn(async move {
            let mut open = JoinSet::new();
            while let Ok((client, _)) = listener.accept().await {
                shared.connections.fetch_add(1, Ordering::Relaxed);
                open.spawn(carry(client, server_port, kilobits_per_second * 125, shared.clone()));
            }
        });
        Self { port, counts, _task: task }
    }

    pub fn connections(&self) -> usize {
        self.counts.connections.load(Ordering::Relaxed)
    }

    pub fn bytes_uploaded(&self) -> usize {
        self.counts.bytes.load(Ordering::Relaxed)
    }
}

async fn carry(
    mut client: TcpStream,
    server_port: u16,
    bytes_per_second: usize,
    counts: Arc<Counts>,
) -> io::Result<()> {
    let mut server = TcpStream::connect(("127.0.0.1", server_port)).await?;
    let ((mut from_client, mut to_client), (mut from_server, mut to_server)) =
        (client.split(), server.split());
    let upload = async {
        let mut piece = vec![0; bytes_per_second / 20];
        while let count @ 1.. = from_client.read(&mut piece).await? {
            counts.bytes.fetch_add(count, Ordering::Relaxed);
            sleep(Duration::from_secs_f64(count as f64 / bytes_per_second as f64)).await;
            to_server.write_all(&piece[..count]).await?;
        }
        Ok(())
    };
    tokio::select! {
        result = upload => result,
        result = io::copy(&mut from_server, &mut to_client) => result.map(drop),
    }
}

/// Writes `NAME.pem` and `NAME.key` as `openssl req -x509` does: self-signed, and marked as an
/// authority.
pub fn self_signed(folder: &Folder, name: &str, change: impl FnOnce(&mut CertificateParams)) {
    let mut params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    change(&mut params);
    let key = KeyPair::generate().unwrap();
    folder.write(&format!("{name}.pem"), params.self_signed(&key).unwrap().pem());
    folder.write(&format!("{name}.key"), key.serialize_pem());
}
