//! Accepts HTTP connections, with limits on their number and on how long a slow client may take.

use std::{pin::pin, time::Duration};

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    task::JoinSet,
    time::{sleep, timeout},
};

const MOST_CONNECTIONS: usize = 128;
/// Beyond this, hyper itself refuses a request. The guard has a lower limit, and explains it.
const LARGEST_HEAD: usize = 64 << 10;
/// How long a request's headers may take to arrive. This also closes an idle connection.
const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
/// A connection takes requests for this long, and then has as long again to finish its reply.
const LIFETIME: Duration = Duration::from_secs(60);

pub async fn accept(listener: TcpListener, router: Router) {
    let (mut served, mut refused) = (JoinSet::new(), JoinSet::new());
    loop {
        let accepted = listener.accept().await;
        while served.try_join_next().or_else(|| refused.try_join_next()).is_some() {}
        match accepted {
            Ok((socket, _)) if served.len() < MOST_CONNECTIONS => {
                served.spawn(serve(socket, router.clone()));
            }
            Ok((socket, _)) if refused.len() < MOST_CONNECTIONS => {
                _ = refused.spawn(refuse(socket))
            }
            Ok(_) => {}
            // Most likely there is no free file descriptor. Wait for a connection to close.
            Err(_) => sleep(Duration::from_millis(100)).await,
        }
    }
}

async fn serve(socket: TcpStream, router: Router) {
    let _ = socket.set_nodelay(true);
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_header_size(LARGEST_HEAD);
    let service = TowerToHyperService::new(router);
    let mut connection = pin!(http.serve_connection(TokioIo::new(socket), service));
    if timeout(LIFETIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(LIFETIME, connection).await;
    }
}

async fn refuse(mut socket: TcpStream) {
    let reply = format!(
        "HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\nretry-after: 1\r\n\
         content-type: application/json\r\n\r\n\
         {{\"error\":\"the limit of {MOST_CONNECTIONS} connections is reached\"}}"
    );
    let _ = timeout(Duration::from_secs(1), async {
        socket.write_all(reply.as_bytes()).await?;
        socket.shutdown().await?;
        // Closing with the request unread would reset the connection, and lose the reply.
        tokio::io::copy(&mut socket.take(LARGEST_HEAD as u64), &mut tokio::io::sink()).await
    })
    .await;
}
