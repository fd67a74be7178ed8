//! Finding the meter: the marker, and then a chain of models, each an id, a length and a body.

use std::collections::VecDeque;

use crate::{
    Error, ErrorKind, MeterOptions, Result,
    driver::{Scaling, Session, is_refusal},
    map::Scales,
    protocol::Span,
};

/// `SunS`.
pub(super) const MARKER: [u16; 2] = [0x5375, 0x6E53];
/// Where the marker may lie, the likeliest first.
pub(super) const BASES: [u16; 3] = [40_000, 0, 50_000];

const COMMON: u16 = 1;
const END: u16 = 0xFFFF;
/// Real chains have a few dozen at most.
const MOST_MODELS: usize = 200;

/// Where the chain has its first meter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Location {
    /// The id of the meter's model: 201 to 204, or 211 to 214 if it gives floats.
    pub id: u16,
    /// The register that holds that id.
    pub address: u16,
    /// The register that holds the id of the last common model before it.
    pub common: Option<u16>,
}

impl Location {
    pub(super) fn has_floats(self) -> bool {
        self.id > 210
    }
}

/// The exponents come with the values, so this only says where those lie.
pub(super) struct Chain(pub Location);

impl Scaling for Chain {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        options.refuse_ratios()?;
        walk(session, find_marker(session).await?).await.map(Self)
    }

    fn scales(&self) -> Scales {
        Scales::default()
    }
}

/// Silence may be how the device treats an address that it lacks. So each base is asked once before
/// any is asked again, since a run of time-outs would have the link opened afresh.
async fn find_marker(session: &Session) -> Result<u16> {
    let (mut bases, mut silence) = (VecDeque::from(BASES), None);
    let client = session.client().with_retries(0);
    for _ in 0..2 * BASES.len() {
        let Some(base) = bases.pop_front() else { break };
        match client.read_holding_registers(base, 2).await {
            Ok(words) if words == MARKER => return Ok(base),
            Err(error) if !is_refusal(&error) => {
                let may_retry = session.may_retry(&error);
                silence.get_or_insert(error);
                if !may_retry {
                    break;
                }
                bases.push_back(base);
            }
            _ if bases.is_empty() => silence = None,
            _ => {}
        }
    }
    Err(silence.unwrap_or_else(|| {
        Error::new(
            ErrorKind::WrongModel,
            "there is no SunSpec marker at register 40000, 0 or 50000",
        )
        .with_hint("check the unit id, and that SunSpec is switched on in the device")
    }))
}

async fn walk(session: &Session, base: u16) -> Result<Location> {
    let (mut address, mut common, mut passed) = (base + 2, None, Vec::new());
    while passed.len() < MOST_MODELS {
        let [id, length] = match pair(session, address).await {
            Err(error) if is_refusal(&error) => {
                return Err(broken(address, "the device refuses to read it"));
            }
            header => header?,
        };
        // The body and the next model's header must both lie below the last address.
        let next = u16::try_from(u32::from(address) + 2 + u32::from(length)).ok();
        let next = next.filter(|next| *next < u16::MAX);
        match (id, next) {
            (END, _) => return Err(no_meter(&passed)),
            (0, _) => return Err(broken(address, "it holds 0, which is no model's id")),
            (_, None) => {
                return Err(broken(address, &format!("model {id} runs past the last register")));
            }
            (201..=204 | 211..=214, _) => {
                let least = if id > 210 { 124 } else { 105 };
                return match length < least {
                    true => Err(broken(
                        address,
                        &format!("model {id} has {length} registers, and needs {least}"),
                    )),
                    false => Ok(Location { id, address, common }),
                };
            }
            (_, Some(next)) => {
                common = if id == COMMON { Some(address) } else { common };
                passed.push(id.to_string());
                address = next;
            }
        }
    }
    Err(broken(address, &format!("it has not ended after {MOST_MODELS} models")))
}

async fn pair(session: &Session, address: u16) -> Result<[u16; 2]> {
    let words = session.fetch_spans(&[Span::new(address, 2)]).await?;
    Ok([address, address + 1].map(|address| words.word(address).unwrap_or(0)))
}

fn broken(address: u16, why: &str) -> Error {
    let message = format!("the chain of SunSpec models is broken at register {address}: {why}");
    Error::new(ErrorKind::InvalidData, message)
}

fn no_meter(passed: &[String]) -> Error {
    let models = if passed.is_empty() { "none".into() } else { passed.join(", ") };
    let message = format!("this SunSpec device has no meter (its models: {models})");
    Error::new(ErrorKind::WrongModel, message)
        .with_hint("an inverter may give its meter under another unit id")
}
