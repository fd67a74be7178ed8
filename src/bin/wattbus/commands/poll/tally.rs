//! The samples of one meter.

use wattbus::{Error, ErrorKind, Exception, poll::Sample, scan::Detection};

use super::lines::Lines;
use crate::{
    failure::Outcome,
    link::LinkArgs,
    output::{Report, note},
    target::{MeterChoice, MeterId},
};

/// What has been read of one meter so far.
pub struct Tally<'a> {
    pub choice: &'a MeterChoice,
    /// `None` until `auto` has detected its model.
    pub id: Option<MeterId>,
    pub reads: u64,
    pub has_answered: bool,
    pub is_finished: bool,
}

impl Tally<'_> {
    pub fn name(&self) -> String {
        self.id.as_ref().map_or_else(|| format!("auto@{}", self.choice.unit), MeterId::to_string)
    }

    pub fn take(&mut self, sample: &Sample, link: &LinkArgs, lines: &mut Lines) -> Outcome {
        let known = self.id.as_ref().map(|id| &id.model);
        if let Some(model) = sample.any_model().filter(|model| Some(*model) != known) {
            let id = self.choice.identify(link, &Detection::Registered(model.clone()))?;
            lines.add_meter(self.id.insert(id))?;
        }
        match (&sample.snapshot, &self.id) {
            (Ok(snapshot), Some(id)) => {
                self.has_answered = true;
                let (readings, errors) = match &sample.extras {
                    Some(extras) => (&extras.readings[..], &extras.errors[..]),
                    None => Default::default(),
                };
                errors.iter().for_each(|error| note(format_args!("warning: {id}: {error}")));
                lines.add(Report::of_snapshot(id.clone(), snapshot), readings.to_vec());
            }
            (Err(error), None) if error.kind() == ErrorKind::WrongModel => {
                let hint =
                    "if you know it, name it with --meter to see what its driver finds wrong";
                return Err(error.clone().with_hint(hint).into());
            }
            (Err(error), None) if !may_pass(error) => return Err(error.clone().into()),
            (Err(error), _) => note(format_args!("warning: {}: {error}", self.name())),
            (Ok(_), None) => {}
        }
        Ok(())
    }
}

fn may_pass(error: &Error) -> bool {
    error.kind().is_transient() || error.exception() == Some(Exception::GatewayNoPath)
}
