//! A simulation of each model.

mod accura_3500;
mod accura_3500_old;
mod acm;
mod acuvim;
mod acuvim_ii;
mod acuvim_l_legacy;
mod acuvim_l_v3;

pub use accura_3500::*;
pub use accura_3500_old::*;
pub use acm::*;
pub use acuvim_ii::*;
pub use acuvim_l_legacy::*;
pub use acuvim_l_v3::*;
