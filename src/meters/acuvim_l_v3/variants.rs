//! Reading around what a variant lacks. No register names the variant.

use crate::{
    Error, ErrorKind, Result,
    map::{Layout, Register, Words, plan},
    meters::driver::{Session, is_refusal},
};

pub(super) const NOT_KL: &str = "the Acuvim-KL does not have this";
pub(super) const NOT_CL_OR_KL: &str = "only the Acuvim-DL and EL have this";
pub(super) const ONLY_EL: &str = "only the Acuvim-EL has time of use";
pub(super) const NO_MODULE: &str = "this needs an Acuvim-CL, DL or EL with its I/O module";

/// What a KL measures of the basic blocks.
const ON_EVERY_VARIANT: [&str; 5] =
    ["current", "neutral_current", "active_power", "reactive_power", "apparent_power"];

/// Reads a block of basic measurements, with absent values for what this variant does not measure.
pub(super) async fn fetch_measured(session: &Session, layout: &Layout) -> Result<Words> {
    let words = session.fetch_what_answers(layout.spans(), is_refusal).await?;
    if words == Words::default().with_gaps_absent() {
        return Err(Error::new(ErrorKind::WrongModel, "the meter refuses every basic measurement")
            .with_hint("this is probably another model or generation"));
    }
    let is_zero = |register: &Register| {
        words.get(register.span()).is_some_and(|cells| cells.iter().all(|w| *w == 0))
    };
    let named = |prefix: &'static str| {
        layout.registers().iter().filter(move |r| r.name().starts_with(prefix))
    };
    // Power with no voltage at all cannot be: this is a KL that gives zeros for what it lacks.
    let lacks_voltage = named("voltage.").chain(named("line_voltage.")).all(is_zero)
        && !named("apparent_power").all(is_zero);
    if !lacks_voltage {
        return Ok(words);
    }
    let mut measured = Words::default().with_gaps_absent();
    for register in layout.registers() {
        let (name, span) = (register.name(), register.span());
        let is_basic = ON_EVERY_VARIANT.iter().any(|basic| name.starts_with(basic))
            && !name.contains("demand")
            && !name.contains("unbalance");
        let is_counter = register.effect() == crate::map::Effect::ErasesData;
        if let Some(cells) =
            words.get(span).filter(|_| is_basic || is_counter || !is_zero(register))
        {
            measured.insert(span.address, cells.to_vec());
        }
    }
    Ok(measured)
}

/// Reads a block whose gaps hold registers that some variants lack.
pub(super) async fn fetch_around_gaps(session: &Session, layout: &Layout) -> Result<Words> {
    match session.fetch(layout).await {
        Err(error) if is_refusal(&error) => {
            session.fetch_each(layout.table(), &plan(layout.spans(), &[], session.limit)?).await
        }
        outcome => outcome,
    }
}
