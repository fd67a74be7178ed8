//! Telling the V3 from the V4. They have the same settings, but their floats lie at other addresses.

use super::modes::Modes;
use crate::{
    Client, Error, ErrorKind, MeterOptions, Result,
    driver::{Device, is_refusal, read_span},
    map::{Profile, Table},
    meters::acuvim::signs::holds_data,
    protocol::Span,
};

/// Connects a model whose floats lie at `own`. It refuses a meter that has values in the `other`
/// model's floats or counters. If that meter answers unknown addresses with zeros, it would
/// otherwise read as a dead circuit.
pub(crate) async fn connect(
    client: Client,
    profile: &'static Profile,
    options: MeterOptions,
    own: Span,
    other: [Span; 2],
    hint: &str,
) -> Result<Device<Modes>> {
    let device = Device::connect(client, profile, options).await?.stateless();
    let read = read_span(device.client(), Table::Holding, Span::new(own.address, 2)).await;
    let is_other = match read {
        Ok(frequency) if frequency != [0, 0] => false,
        Ok(_) => match holds_data(device.client(), other[0]).await? {
            Some(false) => holds_data(device.client(), other[1]).await? == Some(true),
            has_floats => has_floats.is_some(),
        },
        Err(error) if is_refusal(&error) => true,
        Err(error) => return Err(error),
    };
    if is_other {
        let message = format!("the meter has no floats at register {:#06X}", own.address);
        return Err(Error::new(ErrorKind::WrongModel, message).with_hint(hint));
    }
    Ok(device)
}
