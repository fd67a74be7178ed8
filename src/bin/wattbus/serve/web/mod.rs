//! HTTP: the page, the API and the metrics. None of them changes anything.

mod api;
mod connections;
mod guard;
mod metrics;
mod page;
mod refusal;
mod report;
mod stored;

use std::sync::Arc;

use axum::middleware;
use tokio::net::TcpListener;

use super::{site::Http, state::State};

pub async fn serve(listener: TcpListener, http: Http, state: Arc<State>) {
    let router = api::router(state.clone())
        .merge(stored::router(state.clone()))
        .merge(metrics::router(state.clone()))
        .merge(report::router(state.clone()))
        .merge(page::router(state))
        .fallback(async || refusal::Refusal::not_found("there is no such path; see /api"))
        .layer(middleware::from_fn_with_state(guard::Guard::new(http), guard::guard));
    connections::accept(listener, router).await;
}
