//! Registers as the type and byte order that the user names.

use wattbus::{
    codec::{self, ByteOrder},
    map::Value,
};

use crate::{
    failure::{Failure, Outcome},
    output::{integer, text},
    parse,
};

#[derive(Debug, Clone, Copy)]
pub struct Typed {
    pub kind: Kind,
    pub order: Order,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Kind {
    U16,
    I16,
    U32,
    I32,
    F32,
    U64,
    I64,
    F64,
    Text,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Order {
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl Typed {
    /// How many registers a value fills. Text fills all that there are.
    pub fn width(self) -> Option<u16> {
        match self.kind {
            Kind::U16 | Kind::I16 => Some(1),
            Kind::U32 | Kind::I32 | Kind::F32 => Some(2),
            Kind::U64 | Kind::I64 | Kind::F64 => Some(4),
            Kind::Text => None,
        }
    }

    pub fn decode(self, words: &[u16]) -> Outcome<Value> {
        let order = self.byte_order();
        Ok(match self.kind {
            Kind::U16 => integer(codec::decode::<u16>(words, order)?),
            Kind::I16 => integer(codec::decode::<i16>(words, order)?),
            Kind::U32 => integer(codec::decode::<u32>(words, order)?),
            Kind::I32 => integer(codec::decode::<i32>(words, order)?),
            Kind::U64 => integer(codec::decode::<u64>(words, order)?),
            Kind::I64 => integer(codec::decode::<i64>(words, order)?),
            // Convert through the shortest decimal form, so that 99.9 does not become
            // 99.9000015258789.
            Kind::F32 => float(codec::decode::<f32>(words, order)?.to_string().parse().ok()),
            Kind::F64 => float(Some(codec::decode(words, order)?)),
            Kind::Text => text(codec::decode_text(&self.arrange_text(words))),
        })
    }

    pub fn encode(self, values: &[String]) -> Outcome<Vec<u16>> {
        let encode = |value: &String| {
            let refuse = |why| Failure::usage(format!("bad value `{value}`: {why}"));
            self.encode_one(value).map_err(refuse)
        };
        Ok(values.iter().map(encode).collect::<Outcome<Vec<_>>>()?.concat())
    }

    fn encode_one(self, value: &str) -> Result<Vec<u16>, String> {
        let order = self.byte_order();
        let no_float = "write a number that the type can hold";
        Ok(match self.kind {
            Kind::U16 => codec::encode(parse::integer::<u16>(value)?, order),
            Kind::I16 => codec::encode(parse::integer::<i16>(value)?, order),
            Kind::U32 => codec::encode(parse::integer::<u32>(value)?, order),
            Kind::I32 => codec::encode(parse::integer::<i32>(value)?, order),
            Kind::U64 => codec::encode(parse::integer::<u64>(value)?, order),
            Kind::I64 => codec::encode(parse::integer::<i64>(value)?, order),
            Kind::F32 => codec::encode(
                value.parse::<f32>().ok().filter(|n| n.is_finite()).ok_or(no_float)?,
                order,
            ),
            Kind::F64 => codec::encode(
                value.parse::<f64>().ok().filter(|n| n.is_finite()).ok_or(no_float)?,
                order,
            ),
            Kind::Text => {
                let words = codec::encode_text(value, value.len().div_ceil(2));
                self.arrange_text(&words.map_err(|error| error.to_string())?)
            }
        })
    }

    /// Text has no word order, but its bytes may be swapped.
    fn arrange_text(self, words: &[u16]) -> Vec<u16> {
        words.iter().flat_map(|word| codec::encode(*word, self.byte_order())).collect()
    }

    fn byte_order(self) -> ByteOrder {
        match self.order {
            Order::Abcd => ByteOrder::Abcd,
            Order::Cdab => ByteOrder::Cdab,
            Order::Badc => ByteOrder::Badc,
            Order::Dcba => ByteOrder::Dcba,
        }
    }
}

fn float(number: Option<f64>) -> Value {
    number.filter(|number| number.is_finite()).map_or(Value::None, |n| Value::Quantity(n.into()))
}
