//! Answering requests.
