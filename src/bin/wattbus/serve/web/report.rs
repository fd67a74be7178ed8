//! `/api/report`.

use std::sync::Arc;

use axum::Router;

use crate::serve::state::State;

pub fn router(_: Arc<State>) -> Router {
    Router::new()
}
