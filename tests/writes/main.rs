//! What a write promises, on every model.
//!
//! [`proof`] breaks each writing procedure at each of its requests, in each way. A model's file lists
//! its cases for that, and has tests of the values that its writes must come to.

#![cfg(feature = "sim")]

mod accura;
mod acm;
mod acuvim_ii;
mod acuvim_l_legacy;
mod acuvim_l_v3;
mod acuvim_later;
mod case;
mod own_driver;
mod proof;
mod rig;
