//! Serial ports that are missing, busy, silent or unplugged, played by pseudo-terminals.

use std::{fs, os::unix::fs::symlink, path::PathBuf};

use tokio::time::sleep;
use wattbus::{
    Bus, Endpoint,
    ErrorKind::{Connect, Disconnected, Timeout},
    sim::Server,
};

use crate::support::*;

/// A path of this test's own, like the name that udev gives an adapter.
struct Name(PathBuf);

impl Name {
    fn new(name: &str) -> Self {
        let name = format!("{name}-{}", std::process::id());
        Self(PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name))
    }

    fn endpoint(&self) -> Endpoint {
        Endpoint::rtu(self.0.to_str().unwrap())
    }

    fn plug_in(&self) -> Server {
        let server = numbered_units().serve_pseudo_terminal().unwrap();
        symlink(server.endpoint().to_string().strip_prefix("rtu://").unwrap(), &self.0).unwrap();
        server
    }

    fn unplug(&self, server: Server) {
        fs::remove_file(&self.0).unwrap();
        drop(server);
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

#[tokio::test]
async fn a_missing_port_and_a_plain_file_are_named() {
    let name = Name::new("missing");
    let cannot_open = format!("cannot open {}", name.0.display());
    assert_fails(Bus::open(name.endpoint()).await, Connect, &[&cannot_open, "plugged in"]);
    fs::write(&name.0, "").unwrap();
    assert_fails(Bus::open(name.endpoint()).await, Connect, &[&cannot_open, "is a serial port"]);
}

#[tokio::test]
async fn a_busy_port_is_named_and_is_free_once_closed() {
    let server = numbered_units().serve_pseudo_terminal().unwrap();
    let open = || Bus::open(server.endpoint().clone());
    let first = open().await.unwrap();
    assert_fails(open().await, Connect, &["busy", "no other program has it open"]);
    assert_eq!(outcome(&first.unit(1), 0).await, Ok(numbered(1, 0)));
    first.close().await;
    assert_eq!(outcome(&open().await.unwrap().unit(2), 0).await, Ok(numbered(2, 0)));
}

#[tokio::test]
async fn a_silent_unit_is_reported_with_the_line_settings_and_keeps_the_port_open() {
    let server = numbered_units().serve_pseudo_terminal().unwrap();
    let port = server.endpoint().to_string();
    let bus = Bus::connect(&format!("{port}?timeout=20ms&retries=3&baud=115200&parity=even"))
        .await
        .unwrap();
    assert_eq!(
        assert_fails(read(&bus.unit(17), 0x4000).await, Timeout, &[]).to_string(),
        format!(
            "unit 17 on {}: no reply to read holding registers 0x4000+2 within 20ms (4 tries); \
             check the unit id, 115200 8E1 and A/B wiring",
            &port["rtu://".len()..]
        )
    );
    assert_eq!(bus.stats().reconnects, 0);
}

#[tokio::test]
async fn an_unplugged_adapter_is_let_go_and_opened_again_by_its_path() {
    let name = Name::new("adapter");
    let server = name.plug_in();
    let bus = Bus::open(name.endpoint().timeout(ms(5000)).retries(0).guard(ms(0))).await.unwrap();
    let (client, silent) = (bus.unit(1), bus.unit(17));
    assert_eq!(outcome(&client, 0).await, Ok(numbered(1, 0)));

    let (cut_off, ()) = tokio::join!(read(&silent, 0), async {
        while bus.stats().requests < 2 {
            sleep(ms(1)).await;
        }
        name.unplug(server);
    });
    assert_fails(cut_off, Disconnected, &["the port has gone", "plugged in"]);
    assert_eq!(outcome(&client, 2).await, Err(Connect));

    let _server = name.plug_in();
    assert_eq!(outcome(&client, 4).await, Ok(numbered(1, 4)));
    assert_eq!(bus.stats().reconnects, 1);
}

#[tokio::test]
async fn a_lazy_bus_picks_up_an_adapter_that_was_not_there_at_the_start() {
    let name = Name::new("later");
    let client = Bus::open_lazily(name.endpoint().timeout(ms(5000))).unwrap().unit(1);
    assert_fails(read(&client, 0).await, Connect, &["plugged in"]);
    let _server = name.plug_in();
    assert_eq!(outcome(&client, 0).await, Ok(numbered(1, 0)));
}

#[tokio::test]
async fn a_deaf_adapter_is_opened_again_after_five_timeouts() {
    // The open port stays silent, while its path is changed to lead to a working port.
    let name = Name::new("deaf");
    let deaf = wattbus::sim::Simulator::new().serve_pseudo_terminal().unwrap();
    symlink(deaf.endpoint().to_string().strip_prefix("rtu://").unwrap(), &name.0).unwrap();
    let bus = Bus::open(name.endpoint().timeout(ms(20)).retries(0)).await.unwrap();
    fs::remove_file(&name.0).unwrap();
    let _working = name.plug_in();
    for _ in 0..5 {
        assert_eq!(outcome(&bus.unit(1), 0).await, Err(Timeout));
    }
    assert_eq!(outcome(&bus.unit(1).with_timeout(ms(30_000)), 0).await, Ok(numbered(1, 0)));
    assert_eq!(bus.stats().reconnects, 1);
}

#[tokio::test]
async fn a_pseudo_terminal_needs_no_modem_lines_but_is_not_said_to_be_in_rs485_mode() {
    let server = numbered_units().serve_pseudo_terminal().unwrap();
    let port = server.endpoint().clone().timeout(ms(30_000));
    let opened = Bus::open(port.clone().rs485(true)).await;
    assert_fails(opened, Connect, &["in RS-485 mode", "need no option"]);
    let bus = Bus::open(port.rts(true).dtr(false)).await.unwrap();
    assert_eq!(outcome(&bus.unit(1), 0).await, Ok(numbered(1, 0)));
}
