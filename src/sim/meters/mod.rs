//! A simulation of each model.

mod accura_3500;
mod accura_3500_old;
mod acm;
mod acuvim;
mod acuvim_ii;
mod acuvim_l_legacy;
mod acuvim_l_v3;
mod acuvim_later;
mod sunspec;

pub use accura_3500::*;
pub use accura_3500_old::*;
pub use acm::*;
pub use acuvim_ii::*;
pub use acuvim_l_legacy::*;
pub use acuvim_l_v3::*;
pub use acuvim_later::*;
pub use sunspec::*;

use super::Handle;
use crate::Model;

pub(super) fn simulate(unit: u8, model: Model) -> Handle {
    match model {
        Model::AcuvimII => Handle::new(unit, AcuvimII::new()).erased(),
        Model::AcuvimLLegacy => Handle::new(unit, AcuvimLLegacy::new()).erased(),
        Model::AcuvimLV3 => Handle::new(unit, AcuvimLV3::new()).erased(),
        Model::Acm => Handle::new(unit, Acm::new()).erased(),
        Model::Accura3500 => Handle::new(unit, Accura3500::new()).erased(),
        Model::Accura3500Old => Handle::new(unit, Accura3500Old::new()).erased(),
        Model::AcuvimIIV3 => Handle::new(unit, AcuvimIIV3::new()).erased(),
        Model::AcuvimLV4 => Handle::new(unit, AcuvimLV4::new()).erased(),
        Model::SunSpec => Handle::new(unit, SunSpec::new()).erased(),
    }
}
