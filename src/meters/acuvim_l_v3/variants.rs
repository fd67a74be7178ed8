//! Reading a meter that lacks some registers, as the CL, DL and KL do.
//!
//! No register names the variant, and the manual does not say whether one refuses the registers
//! that it lacks or gives zeros for them. Both are handled.

use std::sync::PoisonError;

use super::{measurements::Measurements, modes::Modes};
use crate::{
    Error, ErrorKind, Result,
    driver::{BoxFuture, FetchWords, OrLacking, Session, is_refusal},
    map::{Block, Effect, Layout, Register, Words, plan},
    protocol::Span,
};

pub(super) const EVERY_VARIANT: &str = "every Acuvim-L v3 should have this: check the model";
pub(super) const NOT_KL: &str = "the Acuvim-KL does not have this";
pub(super) const NOT_CL_OR_KL: &str = "only the Acuvim-DL and EL have this";
pub(super) const ONLY_EL: &str = "only the Acuvim-EL has time of use and daylight saving";
pub(super) const NO_MODULE: &str = "this needs an Acuvim-CL, DL or EL with its I/O module";

/// The highest phase and line voltages, with their times.
const VOLTAGE_MAXIMA: Span = Span::inclusive(0x3000, 0x3017);

/// Whether a KL has the basic measurement called `name`.
fn kl_measures(name: &str) -> bool {
    let quantity = name.split('.').next().unwrap_or(name);
    let quantity = quantity.trim_end_matches("_total").trim_end_matches("_average");
    ["current", "neutral_current", "active_power", "reactive_power", "apparent_power"]
        .contains(&quantity)
}

/// Reads a block of basic measurements, with absent values for what this variant does not measure.
pub(super) fn fetch_measured<'a>(
    session: &'a Session,
    modes: &'a Modes,
    layout: &'a Layout,
) -> BoxFuture<'a, Words> {
    Box::pin(async move {
        // Finding out which registers are refused takes many requests, so the result is cached.
        let refused = || modes.refused.lock().unwrap_or_else(PoisonError::into_inner);
        let mut wanted = layout.spans().to_vec();
        wanted.retain(|span| !refused().contains(span));
        let words = session.fetch_what_answers(&wanted, is_refusal).await?;
        if wanted.iter().all(|span| words.get(*span).is_none()) {
            return Err(Error::new(
                ErrorKind::WrongModel,
                "the meter refuses every basic measurement",
            )
            .with_hint("this is probably another model or generation"));
        }
        session.observe(layout.registers(), &words)?;
        refused().extend(wanted.iter().filter(|span| words.get(**span).is_none()));
        if !gives_no_voltage(session, layout, &words).await? {
            return Ok(words);
        }
        let is_real = |register: &&Register| {
            let is_counter = register.effect() == Effect::ErasesData;
            is_counter || kl_measures(register.name()) || !is_blank(&words, register.span())
        };
        let mut measured = Words::default().with_gaps_absent();
        for span in layout.registers().iter().filter(is_real).map(Register::span) {
            if let Some(cells) = words.get(span) {
                measured.insert(span.address, cells.to_vec());
            }
        }
        Ok(measured)
    })
}

/// Whether the meter measures no voltage at all, as a KL, and is not just on a dead circuit.
///
/// Power with 0 V shows a KL. With no power either, 0 V counts as a reading only if the meter has
/// recorded a maximum voltage.
async fn gives_no_voltage(session: &Session, layout: &Layout, words: &Words) -> Result<bool> {
    let are_blank = |prefix: &str| {
        let mut named = layout.registers().iter().filter(|r| r.name().starts_with(prefix));
        named.all(|register| is_blank(words, register.span()))
    };
    if !are_blank("voltage.") || !are_blank("line_voltage.") {
        return Ok(false);
    }
    if !are_blank("apparent_power") {
        return Ok(true);
    }
    match session.fetch_run(VOLTAGE_MAXIMA).await {
        Ok(maxima) => Ok(is_blank(&maxima, VOLTAGE_MAXIMA)),
        Err(error) if is_refusal(&error) => Ok(true),
        Err(error) => Err(error),
    }
}

/// Whether the registers were refused or hold only zeros.
fn is_blank(words: &Words, span: Span) -> bool {
    words.get(span).is_none_or(|cells| cells.iter().all(|word| *word == 0))
}

/// Reads a block that a KL lacks. If a KL answers with zeros, that is `Unsupported`, with the hint
/// `why`.
pub(super) fn unless_kl(why: &'static str) -> Box<FetchWords<Modes>> {
    Box::new(move |session, _, layout| Box::pin(fetch_unless_kl(session, layout, why)))
}

async fn fetch_unless_kl(session: &Session, layout: &Layout, why: &str) -> Result<Words> {
    let words = fetch_around_gaps(session, layout).await.or_lacking(why)?;
    session.observe(layout.registers(), &words)?;
    if layout.spans().iter().all(|span| is_blank(&words, *span)) {
        let basic = Measurements::layout();
        let now = session.fetch_what_answers(basic.spans(), is_refusal).await?;
        if gives_no_voltage(session, basic, &now).await? {
            let message = "the meter gives only zeros for this block, and no voltage";
            return Err(Error::new(ErrorKind::Unsupported, message).with_hint(why));
        }
    }
    Ok(words)
}

/// Reads a block whose gaps may hold registers that this variant lacks.
async fn fetch_around_gaps(session: &Session, layout: &Layout) -> Result<Words> {
    let across = session.plan(layout.spans())?;
    let around = plan(layout.spans(), &[], session.max_read())?;
    match session.fetch_each(layout.table(), &across).await {
        Err(error) if is_refusal(&error) && around != across => {
            session.fetch_each(layout.table(), &around).await
        }
        outcome => outcome,
    }
}
