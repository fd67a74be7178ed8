//! Many meters on a schedule, as a stream.
