//! Each framing and its faults, as literal bytes that no client of ours has read.

use std::time::Duration;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::UdpSocket,
    time::timeout,
};
use wattbus::{
    Endpoint,
    protocol::Framing,
    sim::{Fault, Registers, Simulator},
};

const PATIENCE: Duration = Duration::from_secs(60);

fn simulator() -> Simulator {
    let simulator = Simulator::new();
    simulator.add(17, Registers::new().with(0x6B, &[0x022B, 0, 0x64]));
    simulator
}

async fn ascii(fault: Option<Fault>, sent: &str) -> String {
    let simulator = simulator();
    fault.into_iter().for_each(|fault| simulator.inject(fault));
    let (mut near, far) = tokio::io::duplex(1024);
    tokio::spawn(simulator.serve_stream(Framing::Ascii, far));
    near.write_all(sent.as_bytes()).await.unwrap();
    let mut received = Vec::new();
    let _ = timeout(PATIENCE, near.read_to_end(&mut received)).await;
    String::from_utf8_lossy(&received).into()
}

#[tokio::test(start_paused = true)]
async fn ascii_is_answered_and_spoiled() {
    const REQUEST: &str = ":1103006B00037E\r\n";
    const REPLY: &str = ":110306022B0000006455\r\n";
    assert_eq!(ascii(None, REQUEST).await, REPLY);
    assert_eq!(ascii(None, &format!("noise:1103{REQUEST}{REQUEST}")).await, REPLY.repeat(2));
    assert_eq!(ascii(None, ":1103006B00037F\r\n").await, "");
    assert_eq!(ascii(Some(Fault::Echo), REQUEST).await, [REQUEST, REPLY].concat());
    for fault in Fault::each_kind(Duration::from_secs(1)) {
        let only_delays = matches!(fault, Fault::Late(_) | Fault::Split(_));
        assert_eq!(ascii(Some(fault), REQUEST).await == REPLY, only_delays, "{fault:?}");
    }
}

#[tokio::test]
async fn a_datagram_is_one_frame_whatever_the_fault() {
    const REQUEST: [u8; 12] = [0, 1, 0, 0, 0, 6, 17, 3, 0, 0x6B, 0, 1];
    const REPLY: [u8; 11] = [0, 1, 0, 0, 0, 5, 17, 3, 2, 0x02, 0x2B];
    const FOREIGN: [u8; 11] = [0x80, 1, 0, 0, 0, 5, 17, 3, 2, 0x57, 0x7E];
    let simulator = simulator();
    let server = simulator.serve(&Endpoint::udp("127.0.0.1", 0)).await.unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    socket.connect(&server.endpoint().to_string()["udp://".len()..]).await.unwrap();
    for wrong in [&[][..], &REQUEST[..9], &[REQUEST, REQUEST].concat(), &[0xFF; 3000]] {
        socket.send(wrong).await.unwrap();
    }
    for (fault, datagrams) in [
        (Fault::Split(PATIENCE), &[REPLY][..]),
        (Fault::Disconnect, &[]),
        (Fault::HalfOpen, &[]),
        (Fault::ForeignFrame, &[FOREIGN, REPLY]),
        (Fault::Repeated, &[REPLY, REPLY]),
        (Fault::Late(Duration::from_millis(10)), &[REPLY]),
    ] {
        simulator.inject(fault);
        socket.send(&REQUEST).await.unwrap();
        for expected in datagrams {
            let mut datagram = Vec::with_capacity(64);
            timeout(PATIENCE, socket.recv_buf(&mut datagram)).await.unwrap().unwrap();
            assert_eq!(datagram, expected, "{fault:?}");
        }
    }
    assert_eq!(simulator.faults_injected(), 6);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_pseudo_terminal_is_unlocked_after_a_master_that_never_closed_it() {
    use std::{
        fs,
        os::unix::fs::{MetadataExt, PermissionsExt},
    };

    let server = simulator().serve_pseudo_terminal().unwrap();
    let path = server.endpoint().to_string().replace("rtu://", "");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o666)).unwrap();
    let opens = || {
        let mut shell = std::process::Command::new("sh");
        // Root gets past the lock.
        if fs::metadata(&path).unwrap().uid() == 0 {
            std::os::unix::process::CommandExt::uid(&mut shell, 65534);
        }
        shell.args(["-c", "exec 3<$0", &path]).output().unwrap().status.success()
    };
    std::mem::forget(serialport::new(&path, 19_200).open().unwrap());
    assert!(!opens());
    let unlocked = async {
        while !opens() {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    timeout(PATIENCE, unlocked).await.unwrap();
}
