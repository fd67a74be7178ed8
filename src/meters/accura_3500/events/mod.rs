//! Events: what they tell, and how they are fetched.

pub(super) mod details;
pub(super) mod event;
pub(super) mod header;
