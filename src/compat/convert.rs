//! Converting requests and replies between this crate's types and those of tokio-modbus.

use std::borrow::Cow;

use tokio_modbus::prelude::{
    ConformityLevel, DeviceIdObject, ReadCode, ReadDeviceIdentificationResponse,
    Request as TheirRequest, Response as TheirResponse,
};

use crate::protocol::{
    DeviceIdentification, Framing, IdentificationCategory, Request, Response, Span,
};

pub(super) fn our_request(request: &TheirRequest<'_>, framing: Framing) -> Request {
    use TheirRequest as Their;
    match request {
        Their::ReadCoils(address, count) => Request::ReadCoils(Span::new(*address, *count)),
        Their::ReadDiscreteInputs(address, count) => {
            Request::ReadDiscreteInputs(Span::new(*address, *count))
        }
        Their::ReadHoldingRegisters(address, count) => {
            Request::ReadHoldingRegisters(Span::new(*address, *count))
        }
        Their::ReadInputRegisters(address, count) => {
            Request::ReadInputRegisters(Span::new(*address, *count))
        }
        Their::WriteSingleCoil(address, on) => Request::WriteCoil(*address, *on),
        Their::WriteSingleRegister(address, value) => Request::WriteRegister(*address, *value),
        Their::WriteMultipleCoils(address, states) => {
            Request::WriteCoils(*address, states.to_vec())
        }
        Their::WriteMultipleRegisters(address, values) => {
            Request::WriteRegisters(*address, values.to_vec())
        }
        Their::ReportServerId => Request::ReportServerId,
        &Their::MaskWriteRegister(address, and, or) => {
            Request::MaskWriteRegister { address, and, or }
        }
        Their::ReadWriteMultipleRegisters(first, count, address, values) => {
            Request::ReadWriteRegisters {
                read: Span::new(*first, *count),
                address: *address,
                values: values.to_vec(),
            }
        }
        Their::ReadDeviceIdentification(code, object) => {
            let category = match code {
                ReadCode::Basic => IdentificationCategory::Basic,
                ReadCode::Regular => IdentificationCategory::Regular,
                ReadCode::Extended => IdentificationCategory::Extended,
                ReadCode::Specific => IdentificationCategory::Single,
            };
            Request::ReadDeviceIdentification(category, *object)
        }
        Their::Custom(function, data) => {
            let custom =
                Request::Custom { function: *function, data: data.to_vec(), reply_length: None };
            // RTU needs the length of the reply, which is known only for the functions of this
            // crate.
            let known = match framing {
                Framing::Rtu => custom.to_standard(),
                _ => None,
            };
            let known = known.or_else(|| Request::decode(&[&[*function], &data[..]].concat()));
            known.filter(|request| request.check().is_ok()).unwrap_or(custom)
        }
    }
}

pub(super) fn their_response(
    asked: &TheirRequest<'_>,
    request: &Request,
    response: Response,
) -> Option<TheirResponse> {
    use {TheirRequest as Ask, TheirResponse as Their};
    Some(match (asked, response) {
        (Ask::Custom(function, _), response) => {
            Their::Custom(*function, response.encode(request).split_off(1).into())
        }
        (Ask::ReadCoils(..), Response::Bits(bits)) => Their::ReadCoils(bits),
        (Ask::ReadDiscreteInputs(..), Response::Bits(bits)) => Their::ReadDiscreteInputs(bits),
        (Ask::ReadHoldingRegisters(..), Response::Registers(words)) => {
            Their::ReadHoldingRegisters(words)
        }
        (Ask::ReadInputRegisters(..), Response::Registers(words)) => {
            Their::ReadInputRegisters(words)
        }
        (Ask::ReadWriteMultipleRegisters(..), Response::Registers(words)) => {
            Their::ReadWriteMultipleRegisters(words)
        }
        (Ask::WriteSingleCoil(address, on), _) => Their::WriteSingleCoil(*address, *on),
        (Ask::WriteSingleRegister(address, value), _) => {
            Their::WriteSingleRegister(*address, *value)
        }
        (Ask::WriteMultipleCoils(address, states), _) => {
            Their::WriteMultipleCoils(*address, states.len() as u16)
        }
        (Ask::WriteMultipleRegisters(address, values), _) => {
            Their::WriteMultipleRegisters(*address, values.len() as u16)
        }
        (Ask::MaskWriteRegister(address, and, or), _) => {
            Their::MaskWriteRegister(*address, *and, *or)
        }
        (Ask::ReportServerId, Response::Bytes(bytes)) => {
            let ([id, running], rest) = bytes.split_first_chunk()?;
            Their::ReportServerId(*id, *running != 0, rest.to_vec())
        }
        (Ask::ReadDeviceIdentification(read_code, _), Response::Identification(reply)) => {
            let object = |(id, bytes): (u8, Vec<u8>)| DeviceIdObject { id, value: bytes.into() };
            Their::ReadDeviceIdentification(ReadDeviceIdentificationResponse {
                read_code: *read_code,
                conformity_level: ConformityLevel::try_from_value(reply.conformity)?,
                more_follows: reply.next_object.is_some(),
                next_object_id: reply.next_object.unwrap_or(0),
                device_id_objects: reply.objects.into_iter().map(object).collect(),
            })
        }
        _ => return None,
    })
}

/// `None` for long and multi-block replies, which tokio-modbus cannot frame.
pub(super) fn their_request(request: &Request) -> Option<TheirRequest<'_>> {
    use TheirRequest as Their;
    Some(match request {
        Request::ReadCoils(span) => Their::ReadCoils(span.address, span.count),
        Request::ReadDiscreteInputs(span) => Their::ReadDiscreteInputs(span.address, span.count),
        Request::ReadHoldingRegisters(span) => {
            Their::ReadHoldingRegisters(span.address, span.count)
        }
        Request::ReadInputRegisters(span) => Their::ReadInputRegisters(span.address, span.count),
        Request::WriteCoil(address, on) => Their::WriteSingleCoil(*address, *on),
        Request::WriteRegister(address, value) => Their::WriteSingleRegister(*address, *value),
        Request::WriteCoils(address, states) => Their::WriteMultipleCoils(*address, states.into()),
        Request::WriteRegisters(address, values) => {
            Their::WriteMultipleRegisters(*address, values.into())
        }
        Request::MaskWriteRegister { address, and, or } => {
            Their::MaskWriteRegister(*address, *and, *or)
        }
        Request::ReadWriteRegisters { read, address, values } => {
            Their::ReadWriteMultipleRegisters(read.address, read.count, *address, values.into())
        }
        Request::ReportServerId => Their::ReportServerId,
        Request::ReadDeviceIdentification(category, object) => {
            Their::ReadDeviceIdentification(ReadCode::try_from_value(*category as u8)?, *object)
        }
        Request::ReadHoldingRegistersLong(_) | Request::ReadBlocks(_) => return None,
        _ => Their::Custom(request.function(), Cow::Owned(request.encode().ok()?.split_off(1))),
    })
}

/// The bytes of a tokio-modbus reply, so that it gets the same checks as any other reply.
pub(super) fn reply_bytes(request: &Request, response: TheirResponse) -> Vec<u8> {
    use TheirResponse as Their;
    let function = response.function_code().value();
    let words = |words: &[u16]| words.iter().flat_map(|word| word.to_be_bytes()).collect();
    let data = |response: Response| response.encode(request).split_off(1);
    let data: Vec<u8> = match response {
        Their::ReadCoils(bits) | Their::ReadDiscreteInputs(bits) => data(Response::Bits(bits)),
        Their::ReadHoldingRegisters(registers)
        | Their::ReadInputRegisters(registers)
        | Their::ReadWriteMultipleRegisters(registers) => data(Response::Registers(registers)),
        Their::WriteSingleCoil(address, on) => words(&[address, if on { 0xFF00 } else { 0 }]),
        Their::WriteSingleRegister(address, value)
        | Their::WriteMultipleCoils(address, value)
        | Their::WriteMultipleRegisters(address, value) => words(&[address, value]),
        Their::MaskWriteRegister(address, and, or) => words(&[address, and, or]),
        Their::ReportServerId(id, running, rest) => {
            data(Response::Bytes([vec![id, if running { 0xFF } else { 0 }], rest].concat()))
        }
        Their::ReadDeviceIdentification(reply) => {
            data(Response::Identification(DeviceIdentification {
                conformity: reply.conformity_level.value(),
                next_object: reply.more_follows.then_some(reply.next_object_id),
                objects: reply
                    .device_id_objects
                    .iter()
                    .map(|object| (object.id, object.value.to_vec()))
                    .collect(),
            }))
        }
        Their::Custom(_, bytes) => bytes.to_vec(),
    };
    [vec![function], data].concat()
}
