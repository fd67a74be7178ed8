//! The registers by which the Acuvims are told apart. Most models have no identity register.

use super::scaling::RatioRegisters;
use crate::{
    Client, Meter, Result,
    driver::{BoxFuture, Fit, Probe, Reply, read_span},
    map::{Table, Words},
    protocol::Span,
};

/// The ratios of an Acuvim II, and most of those of an Acuvim-L v3.
pub(crate) const RATIOS: Span = Span::new(0x1005, 4);
/// The floats and the energy of an Acuvim II.
pub(crate) const II_VALUES: Span = Span::inclusive(0x4000, 0x4059);
/// The energy counters of an Acuvim II.
pub(crate) const II_ENERGY: Span = Span::inclusive(0x4048, 0x4059);
/// The floats of an Acuvim-L v3, which the V4 keeps.
pub(crate) const L_VALUES: Span = Span::inclusive(0x2180, 0x21C5);
/// The energy counters of an Acuvim-L v3 and V4.
pub(crate) const L_ENERGY: Span = Span::inclusive(0x2080, 0x20AF);
/// The four letters by which an Acuvim II V3 names itself.
pub(crate) const IDENTITY: Span = Span::new(0xF000, 2);
/// The ratios, wherever the II, the v3 or the V4 has them.
const EITHER_RATIOS: Span = Span::inclusive(0x1005, 0x100A);

/// The II and the v3 keep their settings one register apart. A device may be either model if its
/// ratios are valid at both addresses, and the floats of both models hold only zeros.
pub(crate) async fn fit_while_blank(probe: &mut Probe) -> Result<Fit> {
    let Reply::Words(words) = probe.read(EITHER_RATIOS).await? else {
        return Ok(Fit::No);
    };
    let words = Words::from_run(EITHER_RATIOS.address, words);
    let is_blank = |reply: Reply| reply.is_answered() && !reply.has_data();
    let could_be_either = RatioRegisters::ACUVIM_II.fits(&words)
        && RatioRegisters::V3.fits(&words)
        && is_blank(probe.read(II_VALUES).await?)
        && is_blank(probe.read(L_VALUES).await?);
    Ok(if could_be_either { Fit::Possible } else { Fit::No })
}

/// Whether the device answers for the currents of `M`, which every variant measures.
pub(crate) async fn has_currents<M: Meter>(probe: &mut Probe) -> Result<bool> {
    let current = M::catalog().map().register("measurements.current.a")?;
    Ok(probe.read(current.span()).await?.is_answered())
}

/// Whether the first registers of `span` hold anything but 0 or 0xFFFF. `None` if the device
/// refuses or ignores them.
pub(crate) fn holds_data(client: &Client, span: Span) -> BoxFuture<'_, Option<bool>> {
    Box::pin(async move {
        // Enough for the frequency and the voltages, and few enough for any gateway.
        let read = read_span(client, Table::Holding, Span::new(span.address, span.count.min(16)));
        let words = Probe::accepted(read.await)?;
        Ok(words.map(|words| words.iter().any(|word| !matches!(*word, 0 | u16::MAX))))
    })
}
