use wattbus::Model;

use super::*;

#[tokio::test]
async fn the_information_names_the_meter_and_its_modules() {
    let meter = meter(&[(1, &[3501, 1, 2, 3551, 3, 4, 3505, 5, 6, 7, 8, 9])]).await;
    assert_eq!(
        fields(meter.information().await.unwrap().readings()),
        [
            "product_id: 3501",
            "serial_number: 65538",
            "basic_module: dc",
            "basic_module_serial_number: 196612",
            "extension_module: ao",
            "extension_module_serial_number: 327686",
            "hardware_version: 7",
            "firmware_version: 8",
            "map_version: 9",
        ]
    );
}

#[tokio::test]
async fn the_product_id_of_the_sample_frame_is_taken_too() {
    let meter = meter(&[(1, &[0x0DAC, 0x0000, 0x0000])]).await;
    assert_eq!(meter.information().await.unwrap().product_id, 3500);
}

#[tokio::test]
async fn a_meter_that_serves_both_maps_is_taken() {
    for product in [3500, 3501] {
        let meter = meter(&[(1, &[product]), (109, &[10]), (10001, &[3500])]).await;
        assert_eq!(meter.information().await.unwrap().product_id, product);
    }
}

#[tokio::test]
async fn a_meter_that_serves_only_the_current_map_is_told_apart() {
    for device in [
        Registers::new().with(10000, &[3500]),
        literal(&[(1, &[0]), (10001, &[3500])]),
        literal(&[(1, &[3500]), (10001, &[3500])]),
    ] {
        let error = Accura3500Old::connect(client_of(device).await).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::WrongModel);
        assert!(error.to_string().ends_with("serves the current map; try accura-3500"), "{error}");
    }
}

#[tokio::test]
async fn another_product_id_is_named() {
    let client = client_of(literal(&[(1, &[2300])])).await;
    let error = Accura3500Old::connect(client).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WrongModel);
    assert!(error.to_string().contains("(register 1) is 2300"), "{error}");
}

#[tokio::test]
async fn no_other_model_passes_for_it() {
    for &model in Model::ALL.iter().filter(|model| **model != Model::Accura3500Old) {
        let bus = Simulator::with(1, model).connect().await.unwrap();
        let error = Accura3500Old::connect(bus.unit(1)).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::WrongModel, "{model}: {error}");
    }
}
