//! Finding a reply on a TCP socket before the runtime has heard of it.
//!
//! A peer on the same core often answers before the write of the request returns. Reading at once
//! then saves a wait for readiness. Across a network that never happens, so it is seldom tried there.

use std::io::{self, Read};

use socket2::SockRef;

use super::endpoint::Io;

/// After so many requests in a row with no instant reply, the peer is taken to be far away.
const MOST_MISSES: u8 = 16;

/// One in so many requests to such a peer still tries.
const RETRY_EVERY: u8 = 32;

#[derive(Default)]
pub(super) struct InstantReplies {
    misses: u8,
}

impl InstantReplies {
    /// Appends up to `most` bytes to `input` if any have come, and says how many.
    ///
    /// The stream keeps its waker, and still calls it for whatever is left or comes later.
    #[inline]
    pub fn read(
        &mut self,
        stream: &dyn Io,
        input: &mut Vec<u8>,
        most: usize,
    ) -> Option<io::Result<usize>> {
        let socket = self.is_worth_trying().then(|| stream.as_tcp())??;
        let start = input.len();
        input.resize(start + most, 0);
        let read = (&*SockRef::from(socket)).read(&mut input[start..]);
        input.truncate(start + read.as_ref().unwrap_or(&0));
        if read.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock) {
            return None;
        }
        self.misses = 0;
        Some(read)
    }

    fn is_worth_trying(&mut self) -> bool {
        self.misses += 1;
        if self.misses == MOST_MISSES + RETRY_EVERY {
            self.misses = MOST_MISSES;
        }
        self.misses <= MOST_MISSES
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peer_that_is_far_away_is_seldom_tried() {
        let mut instant = InstantReplies::default();
        let tries = (0..16 + 3200).filter(|_| instant.is_worth_trying()).count();
        assert_eq!(tries, 16 + 100);
    }
}
