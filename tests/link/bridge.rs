//! The bridge to tokio-modbus both ways, and its servers as independent peers.

mod in_step;
mod limits;

use std::{borrow::Cow, future, io, net::SocketAddr, sync::Mutex};

use tokio::{net::TcpListener, task::JoinSet};
use tokio_modbus::{
    ExceptionCode, Request as Ask, Response as Tell, Slave,
    client::{Client as _, Reader, Writer},
    server::{self, Service},
    slave::SlaveContext,
};
use wattbus::{
    AcuvimII, Bus, Client, ErrorKind, Exception, Model, compat,
    protocol::{
        Framing::{self, Rtu, Tcp},
        Span,
    },
    sim::{Fault, Simulator},
};

use crate::{peer::Peer, support::*};

/// Sixteen registers and coils behind a tokio-modbus server.
#[derive(Default)]
struct Memory(Mutex<([u16; 16], [bool; 16])>);

impl Service for Memory {
    type Request = Ask<'static>;
    type Response = Tell;
    type Exception = ExceptionCode;
    type Future = future::Ready<Result<Tell, ExceptionCode>>;

    fn call(&self, request: Ask<'static>) -> Self::Future {
        let (words, bits) = &mut *self.0.lock().unwrap();
        let at = |address: u16, count: usize| usize::from(address)..usize::from(address) + count;
        future::ready(Ok(match request {
            Ask::ReadHoldingRegisters(16.., _) => {
                return future::ready(Err(ExceptionCode::IllegalDataAddress));
            }
            Ask::ReadCoils(a, n) => Tell::ReadCoils(bits[at(a, n.into())].to_vec()),
            Ask::ReadDiscreteInputs(a, n) => {
                Tell::ReadDiscreteInputs(bits[at(a, n.into())].to_vec())
            }
            Ask::ReadHoldingRegisters(a, n) => {
                Tell::ReadHoldingRegisters(words[at(a, n.into())].to_vec())
            }
            Ask::ReadInputRegisters(a, n) => {
                Tell::ReadInputRegisters(words[at(a, n.into())].to_vec())
            }
            Ask::WriteSingleCoil(a, on) => {
                bits[usize::from(a)] = on;
                Tell::WriteSingleCoil(a, on)
            }
            Ask::WriteSingleRegister(a, word) => {
                words[usize::from(a)] = word;
                Tell::WriteSingleRegister(a, word)
            }
            Ask::WriteMultipleCoils(a, new) => {
                bits[at(a, new.len())].copy_from_slice(&new);
                Tell::WriteMultipleCoils(a, new.len() as u16)
            }
            Ask::WriteMultipleRegisters(a, new) => {
                words[at(a, new.len())].copy_from_slice(&new);
                Tell::WriteMultipleRegisters(a, new.len() as u16)
            }
            Ask::MaskWriteRegister(a, and, or) => {
                words[usize::from(a)] = words[usize::from(a)] & and | or & !and;
                Tell::MaskWriteRegister(a, and, or)
            }
            Ask::ReadWriteMultipleRegisters(first, n, a, new) => {
                words[at(a, new.len())].copy_from_slice(&new);
                Tell::ReadWriteMultipleRegisters(words[at(first, n.into())].to_vec())
            }
            _ => return future::ready(Err(ExceptionCode::IllegalFunction)),
        }))
    }
}

async fn their_server(framing: Framing) -> (SocketAddr, JoinSet<io::Result<()>>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, mut task) = (listener.local_addr().unwrap(), JoinSet::new());
    task.spawn(async move {
        let accept = |socket, _| async { Ok(Some((Memory::default(), socket))) };
        match framing {
            Tcp => server::tcp::Server::new(listener).serve(&accept, drop).await,
            _ => server::rtu_over_tcp::Server::new(listener).serve(&accept, drop).await,
        }
    });
    (address, task)
}

async fn use_every_data_function(client: Client) -> wattbus::Result<()> {
    client.write_registers(1, &[0x1234, 0xFEDC]).await?;
    client.write_register(3, 0x0012).await?;
    client.mask_write_register(3, 0x00F2, 0x0025).await?;
    assert_eq!(client.read_holding_registers(0, 4).await?, [0, 0x1234, 0xFEDC, 0x0017]);
    assert_eq!(client.read_input_registers(2, 1).await?, [0xFEDC]);
    assert_eq!(client.read_write_registers(Span::new(3, 2), 4, &[9]).await?, [0x0017, 9]);
    client.write_coils(7, &[true, false, true]).await?;
    client.write_coil(0, true).await?;
    let set: Vec<bool> = (0..11).map(|coil| [0, 7, 9].contains(&coil)).collect();
    assert_eq!(client.read_coils(0, 11).await?, set);
    assert_eq!(client.read_discrete_inputs(6, 3).await?, set[6..9]);
    assert_eq!(outcome(&client, 16).await, Err(ErrorKind::Exception(Exception::IllegalAddress)));
    Ok(())
}

#[tokio::test]
async fn their_servers_understand_our_client() {
    for (framing, scheme) in [(Tcp, "tcp"), (Rtu, "rtu+tcp")] {
        let (address, _server) = their_server(framing).await;
        let bus = Bus::connect(&format!("{scheme}://{address}?timeout=5s")).await.unwrap();
        use_every_data_function(bus.unit(17)).await.unwrap();
    }
}

#[tokio::test]
async fn their_context_carries_our_client() {
    let (address, _server) = their_server(Tcp).await;
    let bus = compat::bus(tokio_modbus::client::tcp::connect(address).await.unwrap()).unwrap();
    use_every_data_function(bus.unit(17)).await.unwrap();
    let blocks = bus.unit(17).read_blocks(&[Span::new(0, 1)]).await;
    assert_fails(blocks, ErrorKind::Unsupported, &["through tokio-modbus"]);
}

#[tokio::test]
async fn their_context_carries_our_drivers_to_our_simulator() {
    let any_port = "tcp://127.0.0.1:0".parse().unwrap();
    let server = Simulator::with(17, Model::AcuvimII).serve(&any_port).await.unwrap();
    let address = server.endpoint().to_string()["tcp://".len()..].parse().unwrap();
    let bus = compat::bus(tokio_modbus::client::tcp::connect(address).await.unwrap()).unwrap();
    let now = AcuvimII::connect(bus.unit(17)).await.unwrap().measurements().await.unwrap();
    assert!((225.0..235.0).contains(&now.voltage.a.0), "{now:?}");
}

#[tokio::test(start_paused = true)]
async fn through_their_context_a_short_or_late_reply_is_still_no_value() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let (near, mut far) = tokio::io::duplex(1024);
    let client = compat::bus(tokio_modbus::client::rtu::attach(near)).unwrap().unit(17);
    let client = client.with_timeout(TIMEOUT).with_retries(0);
    tokio::spawn(async move {
        for (delay, reply) in [
            (0, "11 03 02 AAAA crc"),
            (300, "11 03 04 BBBB 0001 crc"),
            (0, "11 03 04 CCCC 0002 crc"),
        ] {
            far.read_exact(&mut [0; 8]).await.unwrap();
            tokio::time::sleep(ms(delay)).await;
            far.write_all(&crate::peer::bytes(reply)).await.unwrap();
        }
    });
    assert_eq!(outcome(&client, 0).await, Err(ErrorKind::WrongReply));
    assert_eq!(outcome(&client, 1).await, Err(ErrorKind::Timeout));
    assert_eq!(outcome(&client, 2).await, Ok(0xCCCC_0002));
    assert_eq!(outcome(&client, 3).await, Err(ErrorKind::Disconnected));
}

#[tokio::test]
async fn every_data_function_survives_both_bridges() {
    let (address, _server) = their_server(Tcp).await;
    let bus = Bus::connect(&format!("tcp://{address}")).await.unwrap();
    let twice_bridged = compat::bus(compat::context(bus.unit(1))).unwrap();
    use_every_data_function(twice_bridged.unit(17)).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_other_functions_survive_both_bridges() {
    let script = "
        > 11 11 crc
        < 11 11 03 85 01 07 crc
        > 11 08 000B 0000 crc
        < 11 08 000B 0107 crc
        > 11 2B 0E 01 00 crc
        < 11 2B 0E 01 81 00 00 01 00 02 4142 crc
        > 11 11 crc
        < 11 11 03 85 FF 07 crc";
    let (bus, peer) = Peer::start(Rtu, "", script).await;
    let mut context = compat::context(bus.unit(17));
    let id = context.call(Ask::ReportServerId).await.unwrap().unwrap();
    assert_eq!(id, Tell::ReportServerId(0x85, true, vec![7]));
    let unsized_reply = context.call(Ask::Custom(0x41, Cow::Borrowed(&[]))).await.unwrap_err();
    assert!(unsized_reply.to_string().contains("length of the reply"), "{unsized_reply}");

    let client = compat::bus(context).unwrap().unit(17);
    assert_eq!(client.diagnostics(11, 0).await.unwrap(), 263);
    let basic = wattbus::protocol::IdentificationCategory::Basic;
    let identification = client.read_device_identification(basic, 0).await.unwrap();
    assert_eq!(identification.objects, [(0, b"AB".to_vec())]);
    assert_eq!(client.report_server_id().await.unwrap(), [0x85, 0xFF, 7]);
    peer.finish().await;
}

#[tokio::test(start_paused = true)]
async fn their_code_shares_our_bus_and_its_fault_handling() {
    let simulator = numbered_units();
    let bus = open(&simulator, (Rtu, "")).await;
    let mut context = compat::context(bus.unit(1));

    simulator.inject(Fault::Late(ms(300)));
    let Err(tokio_modbus::Error::Transport(late)) = context.read_holding_registers(0, 2).await
    else {
        panic!("a late reply must fail");
    };
    assert_eq!(late.kind(), io::ErrorKind::TimedOut);
    assert_eq!(late.downcast::<wattbus::Error>().unwrap().unit(), Some(1));
    assert_eq!(context.read_holding_registers(4, 2).await.unwrap().unwrap(), [0x0104, 0x0105]);

    context.set_slave(Slave(2));
    context.write_single_register(0, 7).await.unwrap().unwrap();
    let refused = context.read_holding_registers(256, 1).await.unwrap();
    assert_eq!(refused, Err(ExceptionCode::IllegalDataAddress));
    context.disconnect().await.unwrap();
    assert_eq!(outcome(&bus.unit(2), 0).await, Ok(0x0007_0201));
}
