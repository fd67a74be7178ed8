use wattbus::{
    ErrorKind, MeterOptions, Model, Ratios,
    meters::acm::{ConverterType, Mains},
    units::{Amperes, Volts},
};

use super::*;

fn answering(type_word: u16, server_id: &[u8]) -> Literal {
    let server_id = Answer::Reply(Response::Bytes(server_id.into()));
    Literal { server_id, ..Literal::new(type_word) }
}

#[tokio::test]
async fn each_type_is_known_by_register_600_and_function_11h() {
    for (word, id, converter_type) in [
        (0x4101, 0x80, ConverterType::Voltage),
        (0x4002, 0x81, ConverterType::Current),
        (0x4104, 0x82, ConverterType::SinglePhase),
        (0x4108, 0x82, ConverterType::BalancedFourWire),
        (0x410C, 0x82, ConverterType::BalancedFourWire),
        (0x4210, 0x83, ConverterType::BalancedThreeWire),
        (0x4220, 0x84, ConverterType::ThreeWire),
        (0x4140, 0x85, ConverterType::FourWire),
    ] {
        let Bench { converter, .. } = Bench::new(answering(word, &[id, 2, 17, 0xFF])).await;
        assert_eq!(converter.information().await.unwrap().converter_type, converter_type);
        let versions = converter.versions().await.unwrap();
        assert_eq!((versions.protocol, versions.firmware), (2, 17));
    }
}

#[tokio::test]
async fn the_identity_has_the_network_the_serial_number_and_the_firmware() {
    let information = Bench::new(Literal::new(0x8220)).await.converter.information().await.unwrap();
    assert_eq!((information.phase_voltage, information.line_voltage), (false, true));
    assert_eq!(information.mains, Mains::Hertz60);
    assert_eq!((information.serial_number, information.firmware), (305_419_896, 17));
}

#[tokio::test]
async fn two_types_that_disagree_are_the_wrong_model() {
    let client = client_of(answering(0x4140, &[0x84, 1, 17, 0xFF])).await;
    let error = Acm::connect(client).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WrongModel);
    assert!(error.to_string().contains("type 0x84, but register 600 says `3p`"), "{error}");
}

#[tokio::test]
async fn a_gateway_may_refuse_function_11h_or_answer_it_itself() {
    for device in [Literal::three_phase(), answering(0x4140, b"\x80\xFFgateway")] {
        let Bench { converter, .. } = Bench::new(device).await;
        assert_eq!(converter.versions().await.unwrap_err().kind(), ErrorKind::Unsupported);
    }
}

#[tokio::test]
async fn a_type_word_that_names_no_one_type_is_the_wrong_model() {
    for word in [0x0000, 0x4160, 0xFFFF] {
        let error = Acm::connect(client_of(Literal::new(word)).await).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::WrongModel);
        assert!(error.to_string().contains(&format!("(register 600) holds {word:#06X}")));
    }
}

#[tokio::test]
async fn no_other_model_passes_for_a_converter() {
    for &model in Model::ALL.iter().filter(|model| **model != Model::Acm) {
        let bus = Simulator::with(1, model).connect().await.unwrap();
        let error = Acm::connect(bus.unit(1)).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::WrongModel, "{model}: {error}");
    }
}

#[tokio::test]
async fn a_scal_that_is_zero_negative_or_no_number_is_named() {
    for high_word in [0x0000, 0xBF80, 0x7FC0, 0x7F80] {
        let client = client_of(Literal::three_phase().with(316, &[0, high_word])).await;
        let error = Acm::connect(client).await.unwrap_err();
        assert!(error.to_string().contains("the scal in register 316"), "{error}");
    }
}

#[tokio::test]
async fn ratios_in_the_options_are_refused_rather_than_ignored() {
    let ratios = Ratios::new(Volts(400.0), Volts(100.0), Amperes(50.0), Amperes(5.0)).unwrap();
    let client = client_of(Literal::three_phase()).await;
    let error = Acm::connect_with(client, MeterOptions::default().ratios(ratios)).await;
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Unsupported);
}

#[cfg(all(unix, feature = "serial"))]
#[tokio::test]
async fn silence_on_a_serial_port_suggests_the_factory_parity() {
    let server = Simulator::new().serve_pseudo_terminal().unwrap();
    let endpoint = server.endpoint().clone().timeout(std::time::Duration::from_millis(20));
    let bus = wattbus::Bus::open(endpoint).await.unwrap();
    let error = Acm::connect(bus.unit(1)).await.unwrap_err();
    assert!(error.to_string().ends_with("19200 8E1 (`parity=even`)"), "{error}");
}
