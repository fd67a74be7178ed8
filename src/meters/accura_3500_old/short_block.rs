//! The main values and every module's channels, in registers that one request reads.

use super::{
    driver::Accura3500Old,
    io::CurrentLoop,
    measurements::Bounded,
    settings::{Information, Module},
};
use crate::{
    Result,
    driver::Session,
    map::{Lines, Phases},
    meters::accura_3500::numbering::reg,
    units::*,
};

crate::block! {
    /// The manual's short-formed data block.
    ///
    /// Index 0 of each array is channel 1. The channels of a missing module are `None`.
    pub struct ShortBlock {
        /// Voltage from phase to neutral.
        voltage: Phases<Volts> = f32 at reg(9001);
        /// Voltage from phase to phase.
        line_voltage: Lines<Volts> = f32 at reg(9007);
        /// Current.
        current: Phases<Amperes> = f32 at reg(9013);
        /// Active power.
        active_power: Phases<Watts> = f32 at reg(9021), times(1000);
        /// Active power of all phases.
        active_power_total: Watts = f32 at reg(9027), times(1000);
        /// Reactive power.
        reactive_power: Phases<Vars> = f32 at reg(9029), times(1000);
        /// Reactive power of all phases.
        reactive_power_total: Vars = f32 at reg(9035), times(1000);
        /// Apparent power.
        apparent_power: Phases<VoltAmperes> = f32 at reg(9037), times(1000);
        /// Apparent power of all phases.
        apparent_power_total: VoltAmperes = f32 at reg(9043), times(1000);
        /// Power factor.
        power_factor: Phases<f64> = i16 at reg(9045), power_factor;
        /// Power factor of all phases.
        power_factor_total: f64 = i16 at reg(9048), power_factor;
        /// Line frequency.
        frequency: Hertz = u16 at reg(9049), frequency;
        /// Active import less export.
        active_net: WattHours = i32 at reg(9050), times(1000);
        /// Reactive import less export.
        reactive_net: VarHours = i32 at reg(9052), times(1000);
        /// Total harmonic distortion of the voltage.
        voltage_thd: Phases<Percent> = u16 at reg(9054), per(10);
        /// Total harmonic distortion of the current.
        current_thd: Phases<Percent> = u16 at reg(9057), per(10);
        /// Whether the DIO module's input is on.
        dio_input: [Option<bool>; 8] = bit(0) at reg(9060);
        /// Whether the DIO module's output is on.
        dio_output: [Option<bool>; 2] = bit(0) at reg(9061);
        /// Whether the DI module's input is on.
        digital_input: [Option<bool>; 12] = bit(0) at reg(9081);
        /// Whether the DO module's output is on.
        digital_output: [Option<bool>; 6] = bit(0) at reg(9082);
        /// The loop current of the AI module's input.
        analog_input: [Option<Amperes>; 6] = u16 at reg(9087), zero_to_20_ma;
        /// The loop current of the AO module's output.
        analog_output: [Option<Amperes>; 6] = u16 at reg(9093), four_to_20_ma;
    }
}

impl Accura3500Old {
    /// Reads the short block in one request, after another that asks which modules there are.
    #[doc = example!(Accura3500Old: "let voltage = meter.short_block().await?.voltage.a;")]
    pub async fn short_block(&self) -> Result<ShortBlock> {
        let procedure = |session: Session, _| async move {
            let information: Information = session.read().await?;
            let mut block: ShortBlock = session.read().await?;
            forget_unless(information.has(Module::Dio), &mut block.dio_input);
            forget_unless(information.has(Module::Dio), &mut block.dio_output);
            forget_unless(information.has(Module::Di), &mut block.digital_input);
            forget_unless(information.has(Module::Do), &mut block.digital_output);
            forget_unless(information.has(Module::Ai), &mut block.analog_input);
            forget_unless(information.has(Module::Ao), &mut block.analog_output);
            Ok(block)
        };
        self.device.reading(procedure).await
    }
}

fn forget_unless<T: Clone>(is_fitted: bool, channels: &mut [Option<T>]) {
    if !is_fitted {
        channels.fill(None);
    }
}
