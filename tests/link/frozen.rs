//! Input that arrives while the runtime does not poll for it.

use std::{
    future::poll_fn,
    pin::pin,
    sync::mpsc,
    task::Poll,
    thread,
    time::{Duration, Instant},
};

use tokio::runtime::{Builder, Runtime};
use wattbus::{AcuvimII, Bus, Endpoint, Model, protocol::Framing, sim::Simulator};

use crate::support::*;

fn current_thread() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

/// Serves on threads of its own, so that it goes on while the master is blocked.
fn serve(simulator: &Simulator, url: &str) -> (Runtime, wattbus::sim::Server) {
    let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
    let server = runtime.block_on(async {
        match url {
            #[cfg(unix)]
            "pty" => simulator.serve_pseudo_terminal(),
            _ => simulator.serve(&format!("{url}://127.0.0.1:0").parse().unwrap()).await,
        }
    });
    (runtime, server.unwrap())
}

#[test]
fn a_write_that_is_confirmed_while_the_thread_is_blocked_succeeds() {
    let trial = |url: &str| {
        let simulator = numbered_units();
        let (_runtime, server) = serve(&simulator, url);
        current_thread().block_on(async {
            let bus = Bus::open(server.endpoint().clone().timeout(ms(30_000))).await.unwrap();
            read(&bus.unit(1), 0).await.unwrap();
            simulator.set_latency(ms(10));
            let client = bus.unit(1).with_timeout(ms(500));
            let mut write = pin!(client.write_register(0, 7));
            while bus.stats().requests < 2 {
                assert!(poll_fn(|cx| Poll::Ready(write.as_mut().poll(cx))).await.is_pending());
                tokio::task::yield_now().await;
            }
            // The other read wakes the bus task before the runtime has polled the socket.
            let other = bus.unit(2);
            let blocker = tokio::spawn(async move {
                thread::sleep(ms(1500));
                outcome(&other, 0).await
            });
            write.await.unwrap_or_else(|error| panic!("{url}: {error}"));
            assert_eq!(blocker.await.unwrap(), Ok(numbered(2, 0)));
            assert_eq!(bus.stats().timeouts, 0);
        });
    };
    let urls = ["tcp", "udp", "rtu+tcp", "rtu+udp"].into_iter().chain(cfg!(unix).then_some("pty"));
    thread::scope(|scope| urls.for_each(|url| drop(scope.spawn(move || trial(url)))));
}

/// After SIGCONT, tokio's wait for input is interrupted, and it fires its timers first.
#[cfg(all(unix, feature = "cli"))]
#[test]
fn a_write_that_is_confirmed_while_the_process_is_stopped_succeeds() {
    use std::{
        io::{Read, Write},
        process::{Command, Stdio},
    };

    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("tcp://{}?timeout=2s", listener.local_addr().unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_wattbus"));
    command.args(["raw", &url, "write-register", "1", "7"]);
    let master = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let signal = |name: &str| {
        let kill = format!("kill -{name} {}", master.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    };
    let ((mut socket, _), mut request) = (listener.accept().unwrap(), [0; 12]);
    socket.read_exact(&mut request).unwrap();
    thread::sleep(ms(50));
    signal("STOP");
    thread::sleep(ms(50));
    socket.write_all(&request).unwrap();
    thread::sleep(ms(2100));
    signal("CONT");
    let ended = master.wait_with_output().unwrap();
    assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
}

#[test]
fn no_write_is_lost_to_a_close_between_two_calls_of_block_on() {
    for url in ["tcp", "rtu+tcp", "in memory"] {
        let simulator = Simulator::with(1, Model::AcuvimII);
        let served = (url != "in memory").then(|| serve(&simulator, url));
        let endpoint = match &served {
            Some((_, server)) => server.endpoint().clone(),
            None => simulator.endpoint(Framing::Tcp),
        };
        let runtime = current_thread();
        let bus = runtime.block_on(Bus::open(endpoint.timeout(ms(30_000)).retries(0))).unwrap();
        let meter = runtime.block_on(AcuvimII::connect(bus.unit(1))).unwrap();
        let close = || {
            simulator.hang_up();
            // The server's one thread runs this task after it has closed the connection.
            served.iter().for_each(|(server, _)| {
                server.block_on(server.spawn(async { tokio::time::sleep(ms(20)).await })).unwrap();
            });
            thread::sleep(ms(20));
        };
        for minutes in 1..=3 {
            close();
            runtime.block_on(bus.unit(1).write_registers(0x100C, &[minutes])).expect(url);
            close();
            runtime
                .block_on(meter.update_settings(|settings| settings.ct1 += settings.ct1))
                .expect(url);
        }
        assert_eq!(bus.stats().reconnects, 6, "{url}");
    }
}

#[tokio::test]
async fn a_slow_observer_does_not_shorten_the_timeout_of_the_next_request() {
    let simulator = numbered_units();
    simulator.set_latency(ms(5));
    let (observed, times) = mpsc::channel();
    let endpoint: Endpoint = simulator.endpoint(Framing::Tcp).retries(0).observe(move |exchange| {
        thread::sleep(if exchange.unit == 1 { ms(300) } else { Duration::ZERO });
        observed.send(Instant::now()).unwrap();
    });
    let bus = Bus::open(endpoint).await.unwrap();
    simulator.inject_after(1, wattbus::sim::Fault::LostReply);
    let (first, second) = (bus.unit(1).with_timeout(ms(30_000)), bus.unit(2).with_timeout(ms(200)));
    let outcomes = tokio::join!(biased; outcome(&first, 0), outcome(&second, 0));
    assert_eq!(outcomes, (Ok(numbered(1, 0)), Err(wattbus::ErrorKind::Timeout)));
    let times: Vec<_> = times.try_iter().collect();
    assert!(times[1] - times[0] >= ms(200));
}
