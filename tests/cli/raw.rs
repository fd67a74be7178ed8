//! `wattbus raw`.

use serde_json::json;
use wattbus::{
    protocol::{DeviceIdentification, IdentificationCategory, Request, Request::*, Response, Span},
    sim::{Answer, Context, Registers, SimulatedDevice, Simulator},
};

use crate::support::*;

/// Has every function, and gives an awkward answer where it has a choice.
struct Obliging;

impl SimulatedDevice for Obliging {
    fn answer(&mut self, request: &Request, _: &Context) -> Answer {
        let addresses = |spans: &[Span]| spans.iter().flat_map(|span| span.addresses()).collect();
        Answer::Reply(match request {
            ReadCoils(span) | ReadDiscreteInputs(span) => {
                Response::Bits(span.addresses().map(|address| address % 2 == 1).collect())
            }
            ReadHoldingRegisters(span)
            | ReadHoldingRegistersLong(span)
            | ReadInputRegisters(span)
            | ReadWriteRegisters { read: span, .. } => Response::Registers(addresses(&[*span])),
            ReadBlocks(spans) => Response::Registers(addresses(spans)),
            Diagnostics { data, .. } => Response::Diagnostics(*data),
            ReportServerId | Custom { .. } => Response::Bytes(b"=A\x1B".to_vec()),
            ReadDeviceIdentification(..) => {
                let mut identification = DeviceIdentification::default();
                identification.objects.push((1, b"@B".to_vec()));
                Response::Identification(identification)
            }
            _ => Response::Written,
        })
    }
}

#[tokio::test]
async fn every_function_sends_its_request_and_prints_its_reply() {
    let (site, device) = Site::with(Obliging).await;
    let span = Span::new;
    let custom = Custom { function: 0x41, data: vec![1, 0xA0, 2], reply_length: None };
    for (arguments, request, last_line) in [
        ("read-coils 2 2", ReadCoils(span(2, 2)), "3,true"),
        ("02 4", ReadDiscreteInputs(span(4, 1)), "4,false"),
        ("read-holding 4000H 2", ReadHoldingRegisters(span(0x4000, 2)), "16385,4001,16385"),
        ("03 0 250 --long", ReadHoldingRegistersLong(span(0, 250)), "249,00F9,249"),
        ("04 0x10 2 --as u32", ReadInputRegisters(span(16, 4)), "18,0012 0013,1179667"),
        ("05 3 off", WriteCoil(3, false), ""),
        ("06 7 -2 --as i16", WriteRegister(7, 0xFFFE), ""),
        ("08 0 0xA537", Diagnostics { sub_function: 0, data: 0xA537 }, "A537,42295"),
        ("0f 1 on off 1", WriteCoils(1, vec![true, false, true]), ""),
        ("10 8 -1.5 50 --as f32 --order cdab", WriteRegisters(8, vec![0, 0xBFC0, 0, 0x4248]), ""),
        ("10 8 ABC --as text", WriteRegisters(8, vec![0x4142, 0x4300]), ""),
        ("11", ReportServerId, "3D 41 1B,'=A."),
        ("16 4 0xF2 0x25", MaskWriteRegister { address: 4, and: 0xF2, or: 0x25 }, ""),
        (
            "17 3+2 14 255",
            ReadWriteRegisters { read: span(3, 2), address: 14, values: vec![255] },
            "4,0004,4",
        ),
        (
            "2B regular 1",
            ReadDeviceIdentification(IdentificationCategory::Regular, 1),
            "1,40 42,'@B",
        ),
        ("65 1+2 100H+1", ReadBlocks(vec![span(1, 2), span(256, 1)]), "256,0100,256"),
        ("custom 0x41 01a0 02", custom, "3D 41 1B,'=A."),
    ] {
        let ended = site.run(&format!("raw URL {arguments} --format csv")).await;
        assert_eq!(ended.lines().last().copied().unwrap_or(""), last_line, "{arguments}");
        assert_eq!(device.take_requests(), [request]);
    }
}

#[tokio::test]
async fn words_are_decoded_as_any_type_in_any_byte_order() {
    let words = [0x42C7, 0xCCCD, 0x42C7, 0xC742, 0xCDCC, 0xC742, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE];
    let (site, _) =
        Site::with(Registers::new().with(0, &words).with(10, &[0xBFF8, 0, 0, 0, 0x4241])).await;
    for (arguments, value) in [
        ("0 --as f32", json!(99.9)),
        ("1 --as f32 --order cdab", json!(99.9)),
        ("3 --as F32 --order BADC", json!(99.9)),
        ("4 --as f32 --order dcba", json!(99.9)),
        ("6 --as f32", json!(null)),
        ("9 --as i16", json!(-2)),
        ("8 --as i32", json!(-2)),
        ("6 --as i64", json!(-2)),
        ("6 --as u64", json!(u64::MAX - 1)),
        ("10 --as f64", json!(-1.5)),
        ("14 --as text --order badc", json!("AB")),
    ] {
        let rows = site.run(&format!("raw URL 03 {arguments} --format json")).await.json();
        assert_eq!(rows[0]["value"], value, "{arguments}");
    }
    let table = site.run("raw URL --as f32 read-holding 0").await;
    assert_eq!(table.lines(), ["ADDRESS  WORDS      VALUE", "0x0000   42C7 CCCD   99.9"]);
    site.run("raw URL 03 99").await.only_says(1, "exception 02 (illegal address)");
}

#[tokio::test]
async fn a_broadcast_reaches_every_device() {
    let simulator = Simulator::new();
    let devices = [1, 2].map(|unit| simulator.add(unit, Registers::new().with(5, &[0])));
    let server = simulator.serve_pseudo_terminal().unwrap();
    run(&format!("raw {} --broadcast 06 5 77", server.endpoint()))
        .await
        .says(0, "no device confirms");
    until(|| devices.iter().all(|device| device.with(|words| words.get(5, 1) == Some(&[77]))))
        .await;
}

#[tokio::test]
async fn status_events_files_and_queues_are_printed() {
    let registers =
        Registers::new().with_exception_status(0x6D).with_event_log(264, 289, &[0x20, 0]);
    let (site, _) =
        Site::with(registers.with_file(4, 1, &[0x0DFE, 0, 0]).with_queue(0x04DE, &[1, 2, 3])).await;
    for (arguments, lines) in [
        ("07", &["bits,value", "01101101,109"][..]),
        ("0b", &["status,event_count", "0,264"]),
        ("event-log", &["status,event_count,message_count,events", "0,264,289,20 00"]),
        ("15 4:2 -1.5 --as f32", &[]),
        (
            "14 4:1+2 4:3",
            &["file,record,words,value", "4,1,0DFE,3582", "4,2,BFC0,49088", "4,3,0000,0"],
        ),
        ("read-file 4:2 --as f32", &["file,record,words,value", "4,2,BFC0 0000,-1.5"]),
        ("18 4DEH --as u32", &["position,words,value", "0,0001 0002,65538", "2,0003,null"]),
        ("custom 7", &["bytes,text", "6D,m"]),
    ] {
        assert_eq!(site.run(&format!("raw URL {arguments} --format csv")).await.lines(), lines);
    }
    site.run("raw URL 14 4").await.only_says(2, "FILE:RECORD+COUNT");
    site.run("raw URL 14 4:0+125").await.only_says(2, "from 1 to 124");
    site.run("raw URL 08 4").await.only_says(0, "has no reply");
}

#[tokio::test]
async fn flags_that_contradict_each_other_are_refused_on_either_side_of_the_function() {
    let simulator = Simulator::new();
    let device = simulator.add(5, Registers::new().with(10, &[0, 0]));
    let server = simulator.serve(&"rtu+tcp://127.0.0.1:0".parse().unwrap()).await.unwrap();
    for (one, other) in [
        ("--unit 5", "--broadcast"),
        ("-u 1", "--broadcast"),
        ("--unit 5", "-u 6"),
        ("--as i16", "--as u32"),
        ("--order abcd", "--order badc"),
        ("--format csv", "-f json"),
    ] {
        for (before, after) in [(one, other), (other, one), ("", &format!("{one} {other}"))] {
            let line = format!("raw {} {before} write-registers 10 1 {after}", server.endpoint());
            run(&line).await.only_says(2, "cannot be used");
        }
    }
    assert_eq!(device.take_requests(), []);
    let twice = format!("raw {}?timeout=20s -u 5 06 10 1 -u 5", server.endpoint());
    run(&twice).await.only_says(0, "written");
}
