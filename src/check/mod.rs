//! Judging whether readings can be believed.
