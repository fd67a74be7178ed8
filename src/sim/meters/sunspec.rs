//! A simulated SunSpec meter. It lays its models out itself, and shares no map with the driver.

use crate::{
    Exception,
    codec::{self, ByteOrder},
    protocol::Request,
    sim::{Answer, Context, Load, Registers, SimulatedDevice, mains::Mains},
};

const BASE: u16 = 40_000;

/// The quantities of a meter model in their order, in the groups that share an exponent.
const GROUPS: [&[&str]; 7] = [
    &["current"],
    &["voltage", "line_voltage"],
    &["frequency"],
    &["active_power"],
    &["apparent_power"],
    &["reactive_power"],
    &["power_factor"],
];

/// A simulated [`SunSpec`](crate::meters::SunSpec) meter.
///
/// It starts as model 203 behind a common model, with the marker at 40000. Each exponent follows
/// the size of its values, so it changes with the load.
#[derive(Debug, Clone)]
pub struct SunSpec {
    mains: Mains,
    has_floats: bool,
    is_behind_inverter: bool,
}

impl SunSpec {
    /// A meter on the default load.
    pub fn new() -> Self {
        Self { mains: Mains::new(Load::default()), has_floats: false, is_behind_inverter: false }
    }

    /// Makes it model 213, which gives floats.
    #[must_use]
    pub fn with_floats(self) -> Self {
        Self { has_floats: true, ..self }
    }

    /// Puts the common model and model 103 of an idle inverter before it in the chain.
    #[must_use]
    pub fn behind_inverter(self) -> Self {
        Self { is_behind_inverter: true, ..self }
    }

    fn chain(&self, unit: u8) -> Vec<u16> {
        let mut models = Vec::new();
        if self.is_behind_inverter {
            models.extend([(1, common("Inverter", unit)), (103, vec![0; 50])]);
        }
        models.push((1, common("Meter", unit)));
        models.push((if self.has_floats { 213 } else { 203 }, self.meter()));
        models.push((0xFFFF, Vec::new()));
        let mut words = text("SunS", 2);
        for (id, mut body) in models {
            words.extend_from_slice(&[id, body.len() as u16]);
            words.append(&mut body);
        }
        words
    }

    fn meter(&self) -> Vec<u16> {
        let mut body = Vec::new();
        for group in GROUPS {
            let values: Vec<f64> = group.iter().flat_map(|name| self.values(name)).collect();
            // A power factor in percent must be able to reach 100.
            let finest = if group == ["power_factor"] { -2 } else { -3 };
            body.extend(if self.has_floats { floats(&values) } else { integers(&values, finest) });
        }
        // Each phase has a third of the energy. Only two of the quadrants count.
        let energy = self.mains.energy;
        for group in [
            &[energy.active_export, energy.active_import][..],
            &[0.0, energy.apparent],
            &[energy.reactive_import, 0.0, 0.0, energy.reactive_export],
        ] {
            for total in group {
                let counters = [*total, total / 3.0, total / 3.0, total / 3.0];
                let integer = |counter: f64| codec::encode(counter as u64 as u32, ByteOrder::Abcd);
                body.extend(match self.has_floats {
                    true => floats(&counters),
                    false => counters.map(integer).concat(),
                });
            }
            body.extend((!self.has_floats).then_some(0));
        }
        // No event flags are set.
        body.extend([0, 0]);
        body
    }

    /// The total or the mean of a quantity, and then its phases.
    fn values(&self, quantity: &str) -> Vec<f64> {
        let parts = match quantity {
            "frequency" => &[""][..],
            "voltage" => &["_average", ".a", ".b", ".c"],
            "line_voltage" => &["_average", ".ab", ".bc", ".ca"],
            _ => &["_total", ".a", ".b", ".c"],
        };
        let scale = if quantity == "power_factor" && !self.has_floats { 100.0 } else { 1.0 };
        let number = |part| self.mains.number(&format!("{quantity}{part}")).unwrap_or(0.0);
        parts.iter().map(|part| scale * number(part)).collect()
    }
}

impl Default for SunSpec {
    fn default() -> Self {
        Self::new()
    }
}

impl SimulatedDevice for SunSpec {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        let Request::ReadHoldingRegisters(_) = request else {
            return Answer::Refuse(Exception::IllegalFunction);
        };
        self.mains.advance(context.elapsed);
        Registers::new().with(BASE, &self.chain(context.unit)).answer(request, context)
    }

    fn set_load(&mut self, load: Load, context: &Context) {
        self.mains.set_load(load, context.elapsed);
    }
}

/// The maker, model, options, version, serial number, unit id and a pad.
fn common(model: &str, unit: u8) -> Vec<u16> {
    let names = [text("wattbus", 16), text(model, 16), text("", 8), text("1.0", 8)].concat();
    [names, text("SIMULATED001", 16), vec![unit.into(), 0x8000]].concat()
}

fn text(text: &str, registers: usize) -> Vec<u16> {
    codec::encode_text(text, registers).unwrap_or_else(|_| vec![0; registers])
}

fn floats(values: &[f64]) -> Vec<u16> {
    values.iter().flat_map(|value| codec::encode(*value as f32, ByteOrder::Abcd)).collect()
}

/// The values by the smallest exponent that lets them all fit, and then that exponent.
fn integers(values: &[f64], finest: i16) -> Vec<u16> {
    let raw = |value: f64, exponent: i16| (value / 10_f64.powi(exponent.into())).round();
    let fits = |exponent: &i16| values.iter().all(|value| raw(*value, *exponent).abs() < 32_767.0);
    let exponent = (finest..10).find(fits).unwrap_or(10);
    let words = values.iter().map(|value| raw(*value, exponent) as i16);
    words.chain([exponent]).map(|word| word as u16).collect()
}
