//! A pseudo-terminal that outlasts its masters.

use std::{convert::Infallible, time::Duration};

use serialport::{SerialPort, TTYPort};
use tokio_serial::SerialStream;

use crate::{Error, ErrorKind, Result};

const UNLOCK_EVERY: Duration = Duration::from_millis(50);

/// The end that masters open. With no descriptor of it open, the near end fails every read.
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

    /// Holds it open, and lifts the lock of a master that was killed.
    ///
    /// `TIOCEXCL` keeps all but root out until the terminal itself is gone. A port clears it when
    /// it is dropped. A live master stays protected by its `flock`, which ends with its process.
    pub async fn keep_usable(self) -> Infallible {
        loop {
            tokio::time::sleep(UNLOCK_EVERY).await;
            drop(self.0.try_clone_native());
        }
    }
}
