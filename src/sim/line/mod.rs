//! One master's line to the simulator, over a stream or in datagrams.

mod datagrams;
mod exchange;
mod faulty;
mod stream;

pub(super) use datagrams::serve_datagrams;
pub(super) use exchange::Medium;
pub(super) use stream::serve_stream;
