//! A request with its outcome, as an observer of a bus sees it.

use super::{Request, Response};
use crate::error::{Error, ErrorKind};

/// One try of one request, from [`Endpoint::observe`](crate::Endpoint::observe).
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Exchange<'a> {
    /// The unit that was asked, or 0 for a broadcast.
    pub unit: u8,
    /// The request.
    pub request: &'a Request,
    /// The reply, or the error.
    pub outcome: Result<&'a Response, &'a Error>,
}

impl Exchange<'_> {
    /// The function code and data of the reply or exception. If there was neither, the kind of
    /// error.
    ///
    /// [`Response::decode`] turns those bytes into the same outcome.
    pub fn reply(&self) -> Result<Vec<u8>, ErrorKind> {
        match self.outcome.map_err(Error::kind) {
            Ok(response) => Ok(response.encode(self.request)),
            Err(ErrorKind::Exception(exception)) => {
                Ok(vec![self.request.function() | super::EXCEPTION_FLAG, exception.code()])
            }
            Err(kind) => Err(kind),
        }
    }
}
