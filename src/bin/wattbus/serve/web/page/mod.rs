//! The live page.

use std::sync::Arc;

use axum::Router;

use crate::serve::state::State;

/// The page's routes. They are served behind the guards on `Host` and the token.
pub fn router(_state: Arc<State>) -> Router {
    Router::new()
}
