//! Telling the two models apart, whose settings are alike and whose floats are not.

use super::modes::Modes;
use crate::{
    Client, Error, ErrorKind, MeterOptions, Result,
    driver::{Device, is_refusal},
    map::Profile,
    meters::acuvim::signs::holds_data,
    protocol::Span,
};

/// Connects a model whose floats lie at `own`. It refuses a meter that has them at `other`, since
/// one that answers unknown addresses with zeros would pass for a dead circuit.
pub(crate) async fn connect(
    client: Client,
    profile: &'static Profile,
    options: MeterOptions,
    [own, other]: [Span; 2],
    hint: &str,
) -> Result<Device<Modes>> {
    let device = Device::connect(client, profile, options).await?.stateless();
    let read = device.client().read_holding_registers(own.address, 2).await;
    let is_other = match read {
        Ok(frequency) if frequency != [0, 0] => false,
        Ok(_) => holds_data(device.client(), other).await? == Some(true),
        Err(error) if is_refusal(&error) => true,
        Err(error) => return Err(error),
    };
    if is_other {
        let message = format!("the meter has no floats at register {:#06X}", own.address);
        return Err(Error::new(ErrorKind::WrongModel, message).with_hint(hint));
    }
    Ok(device)
}
