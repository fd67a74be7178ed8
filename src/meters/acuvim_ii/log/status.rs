//! Reading a log's status and settings. The status also tells an IIR from a plain Acuvim II.

use super::{
    layout::RawLogSettings,
    logs::{Log, LogStatus},
};
use crate::{
    Error, ErrorKind, Result,
    driver::{BoxFuture, OrLacking, Session, is_refusal},
};

pub(super) const ONLY_IIR: &str = "only the Acuvim IIR has data logs";

pub(crate) fn status(session: &Session, log: Log) -> BoxFuture<'_, LogStatus> {
    Box::pin(async move {
        let status: LogStatus = session.read_at(log.status_base()).await.or_lacking(ONLY_IIR)?;
        if is_blank(&status) && !has_logs(session).await? {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "the status of every log reads as zeros",
            )
            .with_hint(ONLY_IIR));
        }
        Ok(status)
    })
}

pub(crate) async fn settings(session: &Session, log: Log) -> Result<RawLogSettings> {
    let settings: RawLogSettings =
        session.read_at(log.settings_base()).await.or_lacking(ONLY_IIR)?;
    if settings.register_count == 0 {
        // A plain II may answer with zeros too. Reading the status fails on such a meter.
        status(session, log).await?;
    }
    Ok(settings)
}

pub(crate) fn all_settings(session: &Session) -> BoxFuture<'_, Vec<RawLogSettings>> {
    Box::pin(async move {
        let mut all = Vec::new();
        for log in Log::ALL {
            all.push(settings(session, log).await?);
        }
        Ok(all)
    })
}

/// Tells an IIR from a plain II, even one that answers unknown addresses with zeros. By the manual,
/// every log of an IIR has a record size and a used count above zero.
pub(in crate::meters::acuvim_ii) fn has_logs(session: &Session) -> BoxFuture<'_, bool> {
    Box::pin(async move {
        for log in Log::ALL {
            match session.read_at(log.status_base()).await {
                Ok(status) if is_blank(&status) => {}
                Ok(_) => return Ok(true),
                Err(error) if is_refusal(&error) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    })
}

fn is_blank(status: &LogStatus) -> bool {
    status.capacity == 0 && status.used == 0 && status.record_size == 0
}
