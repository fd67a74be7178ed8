//! Small procedures that more than one Acuvim driver needs.

use super::LoadNature;
use crate::{
    ChangeKind, Changed, Client, Error, ErrorKind, Result,
    codec::{self, ByteOrder},
    driver::{Session, is_refusal, read_span},
    map::{Command, Layout, Register, Table},
    protocol::{Request, Span},
};

/// Declares the enum of quantities that an alarm can watch, each with the encoding of its setpoint.
macro_rules! parameters {
    ($(#[$meta:meta])* pub enum $name:ident { $($variant:ident = $code:literal $text:literal => $spec:expr,)+ }) => {
        $crate::codes! {
            $(#[$meta])*
            pub enum $name { $(#[doc = concat!("`", $text, "`")] $variant = $code $text,)+ }
        }

        impl $name {
            /// The encoding and scale of the parameter with this code.
            pub(crate) fn spec(code: u16) -> Option<$crate::map::Spec> {
                match code {
                    $($code => Some($spec),)+
                    _ => None,
                }
            }
        }
    };
}
pub(crate) use parameters;

/// How the integer blocks hold each kind of quantity.
pub(crate) mod integer {
    use crate::{
        map::Spec,
        meters::acuvim::scaling::{CT, NEUTRAL_CT, PT, PT_CT},
        units::Unit,
    };

    pub fn hertz() -> Spec {
        Spec::u16().per(100).unit(Unit::Hertz)
    }

    pub fn volts() -> Spec {
        Spec::u16().by(PT).per(10).unit(Unit::Volt)
    }

    pub fn amperes() -> Spec {
        Spec::u16().by(CT).per(1000).unit(Unit::Ampere)
    }

    pub fn neutral_amperes() -> Spec {
        Spec::u16().by(NEUTRAL_CT).per(1000).unit(Unit::Ampere)
    }

    pub fn watts() -> Spec {
        Spec::i16().by(PT_CT).unit(Unit::Watt)
    }

    pub fn vars() -> Spec {
        Spec::i16().by(PT_CT).unit(Unit::Var)
    }

    pub fn volt_amperes() -> Spec {
        Spec::u16().by(PT_CT).unit(Unit::VoltAmpere)
    }

    pub fn power_factor() -> Spec {
        Spec::i16().per(1000).raw_range(-1000, 1000).valid(-1000, 1000)
    }

    pub fn unbalance() -> Spec {
        Spec::u16().per(10).unit(Unit::Percent)
    }

    pub fn distortion() -> Spec {
        Spec::u16().per(100).unit(Unit::Percent)
    }
}

/// `layout`, with each register of `replacements` in place of the one that has its name.
pub(crate) fn with_registers_of(layout: &Layout, replacements: &Layout) -> Layout {
    let replaced = |old: &Register| {
        let mut all = replacements.registers().iter();
        all.find(|new| new.name() == old.name()).unwrap_or(old).clone()
    };
    layout.registers().iter().map(replaced).collect()
}

/// Fails unless the float at `address` is a load nature. This tells two generations apart when the
/// ratios are valid in the registers of both. `other` names the other generation.
pub(crate) async fn confirm_by_load_nature(
    session: &Session,
    address: u16,
    other: &str,
) -> Result<()> {
    let code = match read_span(session.client(), Table::Holding, Span::new(address, 2)).await {
        Ok(words) => codec::decode::<f32>(&words, ByteOrder::Abcd)?,
        Err(error) if is_refusal(&error) => 0.0,
        Err(error) => return Err(error),
    };
    match LoadNature::from_code(code as u16) {
        LoadNature::Other(_) => Err(Error::new(
            ErrorKind::WrongModel,
            format!(
                "register {address:#06X} holds no load nature, and the ratios lie as on {other}"
            ),
        )
        .with_hint("this is probably another model or generation")),
        _ => Ok(()),
    }
}

/// A command that works only while the register at `enable` is 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EnabledCommand {
    pub enable: u16,
    pub command: Command,
}

impl EnabledCommand {
    fn left_enabled(self) -> Changed {
        Changed::new(self.command.name, ChangeKind::LeftEnabled)
    }

    /// Enables the command if necessary, runs it, and puts `enable` back as it was. Returns whether
    /// `enable` was still 1 after the command: another master may have reset it in between.
    pub async fn run(self, session: &mut Session) -> Result<bool> {
        let Self { enable, command } = self;
        let run = async |session: &Session| {
            session.run(command).await?;
            Ok(session.word(enable).await? == 1)
        };
        if session.word(enable).await? == 1 {
            return run(session).await;
        }
        session.exclusive().clean_up_with(Request::WriteRegisters(enable, vec![0]))?;
        let outcome = async {
            session.write_as(enable, &[1], &[self.left_enabled()]).await?;
            if session.word(enable).await? != 1 {
                session.note_undoing(&Ok(()), &self.left_enabled());
                let message = format!("the meter would not enable `{}`", command.name);
                return Err(Error::new(ErrorKind::NotApplied, message));
            }
            run(session).await
        }
        .await;
        let disabled = session.exclusive().clean_up().await;
        session.note_undoing(&disabled, &self.left_enabled());
        outcome.and_then(|stayed| disabled.map(|()| stayed))
    }

    /// If `outcome` says that the command was left enabled, tries once more to disable it. This
    /// write is safe to repeat. It runs outside the session, so it can use a new connection.
    pub async fn disable_after(self, client: &Client, outcome: Result<()>) -> Result<()> {
        let Err(error) = outcome else { return outcome };
        let is_enabled = error.changed().iter().any(|it| it.kind == ChangeKind::LeftEnabled);
        match is_enabled && client.write_registers(self.enable, &[0]).await.is_ok() {
            true => Err(error.without_changed(&self.left_enabled())),
            false => Err(error),
        }
    }
}

/// The zero-based index of a relay, input or channel that people count from 1.
pub(crate) fn index_of(what: &str, number: u8, count: u8) -> Result<u16> {
    match (1..=count).contains(&number) {
        true => Ok(u16::from(number) - 1),
        false => Err(Error::invalid_input(format!(
            "there is no {what} {number}: they run from 1 to {count}"
        ))),
    }
}

/// Switches a coil, and reads it back if it `latches`. An error lists the coil by its number from 1,
/// as in `relays.relay.2`.
pub(crate) async fn switch(session: &Session, coil: u16, on: bool, latches: bool) -> Result<()> {
    let switched = Changed::new(session.full_name(&(coil + 1).to_string()), ChangeKind::Written);
    session.send(Request::WriteCoil(coil, on), std::slice::from_ref(&switched)).await?;
    if latches && session.client().read_coils(coil, 1).await? != [on] {
        session.note_undoing(&Ok(()), &switched);
        let state = if on { "on" } else { "off" };
        return Err(Error::new(
            ErrorKind::NotApplied,
            format!("output {} did not switch {state}", coil + 1),
        ));
    }
    Ok(())
}
