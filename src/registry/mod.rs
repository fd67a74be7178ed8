//! Every model by name: built in, bundled as a file, or the user's own.

mod model;
mod models;
mod names;

pub use model::Model;
pub use models::Registry;
