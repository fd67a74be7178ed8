//! What a scan reports.

use super::detect::Detection;
use crate::{Endpoint, Error};

/// One step of a scan: one unit has been asked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Step {
    /// The endpoint, with the baud rate and parity that were tried.
    pub endpoint: Endpoint,
    /// The unit id.
    pub unit: u8,
    /// The result. A device is reported once for each line setting at which it answers.
    pub finding: Finding,
    /// How many steps have been taken, including this one.
    pub done: usize,
    /// How many steps there are in all. It shrinks when a device is found, because that unit is not
    /// asked again. It grows by one when a unit is asked again, as after a late reply.
    pub total: usize,
}

/// What a [`Step`] found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Finding {
    /// No reply. A later step may still find a device at this unit id.
    Nothing,
    /// A device has replied, but detecting its model now would delay the other units. This happens
    /// only in the first pass on a serial line. If the device still answers at the end of that pass,
    /// it is then reported as a [`Device`](Self::Device).
    Replied,
    /// A device, and its model.
    Device(Detection),
    /// A damaged or wrong reply, as when two devices share a unit id or the baud rate is wrong. The
    /// unit is asked again in the next pass.
    Unclear(Error),
}
