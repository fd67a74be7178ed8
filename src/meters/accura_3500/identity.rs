//! What the meter accepts, and the checks that it is this model and is running.

use std::sync::OnceLock;

use super::{
    formats::ENERGY,
    numbering::{reg, regs},
    setup::measurement::Wiring,
};
use crate::{
    Error, ErrorKind, MeterOptions, Result,
    driver::{BoxFuture, Scaling, Session, is_refusal, not_this_model},
    map::{Linear, Profile, Scales},
    protocol::Span,
};

pub(super) static PROFILE: Profile = Profile::new(
    &[0x03, 0x06, 0x10, 0x65],
    &[
        regs(10001, 10290),
        regs(10301, 10362),
        regs(12901, 12902),
        regs(13001, 13011),
        regs(13021, 13024),
        regs(13041, 13046),
        regs(13061, 13065),
        regs(13301, 13334),
        regs(13601, 13622),
        regs(13641, 13642),
        regs(13681, 13682),
        regs(13701, 13705),
        regs(13721, 13722),
        regs(13901, 13905),
        regs(13941, 13943),
        regs(13951, 13952),
        regs(13961, 13962),
        regs(13981, 13982),
        regs(14001, 14002),
        regs(15141, 15142),
        regs(15161, 15162),
        regs(15401, 15402),
        regs(15421, 15427),
        regs(16001, 16252),
        regs(16301, 16502),
        regs(16601, 16602),
        regs(17001, 17054),
        regs(17101, 17208),
        regs(18051, 18051),
        regs(18101, 18185),
        regs(19901, 19906),
        regs(19911, 19939),
        regs(20001, 26000),
        regs(30001, 30612),
        regs(31001, 40360),
        regs(42001, 48000),
        regs(50001, 50006),
        regs(50011, 50083),
        regs(54101, 54163),
        regs(65526, 65529),
        regs(65532, 65534),
    ],
)
.with_max_read(250);

pub(super) const PRODUCT: u16 = 3500;

/// Where the meter spells `ABCDEFGH`.
const PATTERN: (Span, [u16; 4]) = (regs(65526, 65529), [0x4142, 0x4344, 0x4546, 0x4748]);

/// The meter scales its own values, so this only confirms the model.
#[derive(Default)]
pub(super) struct Identified {
    /// Read only when it is needed, to tell whether a value of 0 belongs to an unwired phase.
    pub wiring: OnceLock<Option<Wiring>>,
}

impl Scaling for Identified {
    async fn read(session: &Session, options: &MeterOptions) -> Result<Self> {
        options.refuse_ratios()?;
        let error = match session.word(reg(10001)).await {
            Ok(PRODUCT) => None,
            Ok(other) => Some(Error::new(
                ErrorKind::WrongModel,
                format!("this is no Accura 3500: its product id (register 10001) is {other}"),
            )),
            Err(error) if is_refusal(&error) => Some(not_this_model(error, "Accura 3500")),
            Err(error) => return Err(error),
        };
        if let Some(error) = error {
            if let Ok(3500 | 3501) = session.word(reg(1)).await {
                return Err(error.with_hint("it serves the old map: try accura-3500-old"));
            }
            return Err(error.with_hint(
                "check the model, and that no gateway shifts addresses or swaps bytes",
            ));
        }
        match read_pattern(session).await {
            // A gateway may pass only the registers that it is configured for.
            Ok([0, 0, 0, 0]) => {}
            Err(error) if is_refusal(&error) => {}
            pattern => check_pattern(pattern?)?,
        }
        Ok(Self::default())
    }

    /// These factors are only for comparing raw counters between reads. Decoding uses the energy
    /// unit that is fetched with the counters.
    fn scales(&self) -> Scales {
        Scales::default().with(ENERGY, Linear::ONE)
    }
}

pub(super) async fn read_pattern(session: &Session) -> Result<[u16; 4]> {
    let words = session.fetch_run(PATTERN.0).await?;
    Ok([0, 1, 2, 3].map(|offset| words.word(PATTERN.0.address + offset).unwrap_or(0)))
}

pub(super) fn check_pattern(found: [u16; 4]) -> Result<()> {
    let [a, b, c, d] = PATTERN.1;
    let cause = match found {
        _ if found == [a, b, c, d] => return Ok(()),
        _ if found == [b, a, d, c] || found == [d, c, b, a] => "something on the way swaps words",
        _ if found.map(u16::swap_bytes) == [a, b, c, d] => "something on the way swaps bytes",
        _ if found[..3] == [b, c, d] || found[1..] == [a, b, c] => {
            "something on the way shifts addresses by one"
        }
        _ => "check the model, and the gateway's address and byte order settings",
    };
    let message = format!("registers 65526 to 65529 hold {found:04X?}, not {:04X?}", PATTERN.1);
    Err(Error::new(ErrorKind::InvalidData, message).with_hint(cause))
}

/// Fails if the meter is starting up, when every register reads 0 or FFFFH.
pub(super) fn ensure_running(session: &Session) -> BoxFuture<'_, ()> {
    Box::pin(async move {
        match session.word(reg(10001)).await? {
            PRODUCT => Ok(()),
            other => {
                let message = format!("the product id (register 10001) reads {other}");
                Err(Error::new(ErrorKind::InvalidData, message)
                    .with_hint("the meter may be starting up"))
            }
        }
    })
}
