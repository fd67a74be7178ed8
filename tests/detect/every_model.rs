//! The rule of every model in the registry, against a simulation of every model.

use wattbus::{
    Registry,
    protocol::{Request, Response},
    sim::{Answer, Context, Handle, Load, SimulatedDevice, Simulator},
};

/// Answers with zeros where the device refuses a read, as some meters do.
struct Lenient(Handle);

impl SimulatedDevice for Lenient {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match (self.0.with(|device| device.answer(request, context)), request) {
            (
                Answer::Refuse(_),
                Request::ReadHoldingRegisters(span) | Request::ReadInputRegisters(span),
            ) => {
                let word = |address| {
                    let mut one = request.clone();
                    if let Request::ReadHoldingRegisters(span) | Request::ReadInputRegisters(span) =
                        &mut one
                    {
                        (span.address, span.count) = (address, 1);
                    }
                    match self.0.with(|device| device.answer(&one, context)) {
                        Answer::Reply(Response::Registers(words)) => words[0],
                        _ => 0,
                    }
                };
                Answer::Reply(Response::Registers(span.addresses().map(word).collect()))
            }
            (answer, _) => answer,
        }
    }
}

#[tokio::test(start_paused = true)]
async fn no_model_is_taken_for_another_and_each_with_a_rule_is_named() {
    let (registry, mut wrong) = (Registry::new(), Vec::new());
    for model in registry.models() {
        for load in [Load::default(), Load::dead()] {
            let simulator = Simulator::new();
            let device = simulator.add_any_model(1, model);
            device.set_load(load);
            simulator.add(2, Lenient(device.clone()));
            let bus = simulator.connect().await.unwrap();
            let expected = model.recognition().map_or("unknown", |_| model.name());
            for unit in [1, 2] {
                let found = registry.detect(&bus.unit(unit)).await.unwrap().to_string();
                if found != expected {
                    wrong.push(format!("{model} as unit {unit} at {}: {found}", load.frequency));
                }
            }
            assert!(!device.take_requests().iter().any(Request::is_write), "{model}");
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
