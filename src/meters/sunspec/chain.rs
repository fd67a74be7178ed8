//! Finding the meter: the marker, and then a chain of models, each an id, a length and a body.

use std::collections::VecDeque;

use super::{blocks::Information, quirks::Quirks};
use crate::{
    Error, ErrorKind, MeterOptions, Result,
    driver::{Scaling, Session, is_refusal, read_span},
    map::{Block, Profile, Scales, Table},
    protocol::Span,
};

/// `SunS`.
pub(super) const MARKER: [u16; 2] = [0x5375, 0x6E53];
/// Where the marker may be, the most likely address first.
pub(super) const BASES: [u16; 4] = [40_000, 0, 50_000, ACUREV_BASE];
/// Not in the standard. An Acuvim has its password here, so only the marker itself counts.
pub(super) const ACUREV_BASE: u16 = 4096;

/// A model has no holes, and no request leaves its model.
pub(super) static PROFILE: Profile =
    Profile::new(&[0x03], &[Span::inclusive(40_000, u16::MAX), Span::inclusive(0, 40_200)]);
/// For a device that is known to have its marker at [`ACUREV_BASE`], which is then tried first.
pub(super) static ACUREV_PROFILE: Profile =
    Profile::new(&[0x03], &[Span::inclusive(ACUREV_BASE, u16::MAX)]);

const COMMON: u16 = 1;
const END: u16 = 0xFFFF;
/// The length of an Acuvim II's integer model, where the standard has 105.
const SHORT_LENGTH: u16 = 81;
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

/// What is known of the meter before its values are read. The exponents come with the values.
#[derive(Clone, Copy)]
pub(super) struct Chain {
    pub at: Location,
    pub quirks: Quirks,
}

impl Scaling for Chain {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        options.refuse_ratios()?;
        let (at, length) = walk(session, find_marker(session).await?).await?;
        let is_short = length == SHORT_LENGTH;
        Ok(Self { at, quirks: Quirks { is_short, ..quirks_of_maker(session, at).await? } })
    }

    fn scales(&self) -> Scales {
        Scales::default()
    }
}

/// Only the integer models have quirks that depend on the maker.
async fn quirks_of_maker(session: &Session, at: Location) -> Result<Quirks> {
    let Some(common) = at.common.filter(|_| !at.has_floats()) else {
        return Ok(Quirks::default());
    };
    // From the maker to the version. The serial number follows, and is not needed.
    match session.fetch_run(Span::new(common + 2, 48)).await {
        Ok(mut words) => {
            words.insert(common.saturating_add(50), vec![0; 16]);
            Ok(Quirks::of_maker(&Information::layout().decode(
                &words,
                common,
                &Scales::default(),
            )?))
        }
        Err(error) if is_refusal(&error) => Ok(Quirks::default()),
        Err(error) => Err(error),
    }
}

/// A device may ignore a request for an address that it lacks. So each base is tried once before
/// any is retried, because several timeouts in a row make the bus reconnect.
async fn find_marker(session: &Session) -> Result<u16> {
    let (mut bases, mut silence) = (VecDeque::from(BASES), None);
    if *session.profile() == ACUREV_PROFILE {
        bases.rotate_right(1);
    }
    let client = session.client().with_retries(0);
    for _ in 0..2 * BASES.len() {
        let Some(base) = bases.pop_front() else { break };
        match read_span(&client, Table::Holding, Span::new(base, 2)).await {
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
            "there is no SunSpec marker at register 40000, 0, 50000 or 4096",
        )
        .with_hint("check the unit id, and that SunSpec is switched on in the device")
    }))
}

/// Follows the chain to the first meter model. Returns where that is, and its length.
async fn walk(session: &Session, base: u16) -> Result<(Location, u16)> {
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
                return match length < least && (id > 210 || length != SHORT_LENGTH) {
                    true => Err(broken(
                        address,
                        &format!("model {id} has {length} registers, and needs {least}"),
                    )),
                    false => Ok((Location { id, address, common }, length)),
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
