//! A pseudo-terminal that stays usable while masters open and close it.

use std::{convert::Infallible, time::Duration};

use serialport::{SerialPort, TTYPort};
use tokio_serial::SerialStream;

use crate::{Error, ErrorKind, Result};

const UNLOCK_EVERY: Duration = Duration::from_millis(50);

/// The end that masters open. If no descriptor of it is open, every read at the other end fails.
pub(super) struct FarEnd(TTYPort);

pub(super) fn pair() -> Result<(SerialStream, FarEnd)> {
    let failed = |error: serialport::Error| {
        Error::new(ErrorKind::Connect, "cannot make a pseudo-terminal").with_cause(error.into())
    };
    let (near, far) = TTYPort::pair().map_err(failed)?;
    Ok((near.try_into().map_err(failed)?, FarEnd(far)))
}

impl FarEnd {
    pub fn path(&self) -> String {
        self.0.name().unwrap_or_default()
    }

    /// Holds this end open, and clears the exclusive mode that a killed master has left.
    ///
    /// `TIOCEXCL` keeps everyone but root out until the terminal is gone. Dropping a port clears
    /// it. A running master is still protected by its `flock`, which ends with its process.
    pub async fn keep_usable(self) -> Infallible {
        loop {
            tokio::time::sleep(UNLOCK_EVERY).await;
            drop(self.0.try_clone_native());
        }
    }
}
