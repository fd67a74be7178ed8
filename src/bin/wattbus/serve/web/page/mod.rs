//! The live page: its files, and the JSON under `/page` that its script asks for.
//!
//! The service draws the SVG, and the script lays out the page. Users' text is sent only in JSON
//! strings, and the script never sets it as HTML.

mod events;
mod groups;
mod inspection;
mod live;
mod past;
mod selection;
mod shared_reads;
mod size;

use std::sync::Arc;

use axum::{Router, http::header, routing::get};

use crate::serve::state::State;

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// The path, type and text of each file.
const FILES: [(&str, &str, &str); 11] = [
    ("/", "text/html; charset=utf-8", include_str!("assets/index.html")),
    ("/page/style.css", "text/css; charset=utf-8", include_str!("assets/style.css")),
    ("/page/icon.svg", "image/svg+xml", include_str!("assets/icon.svg")),
    ("/page/main.js", SCRIPT, include_str!("assets/main.js")),
    ("/page/site.js", SCRIPT, include_str!("assets/site.js")),
    ("/page/meter.js", SCRIPT, include_str!("assets/meter.js")),
    ("/page/panels.js", SCRIPT, include_str!("assets/panels.js")),
    ("/page/report.js", SCRIPT, include_str!("assets/report.js")),
    ("/page/service.js", SCRIPT, include_str!("assets/service.js")),
    ("/page/words.js", SCRIPT, include_str!("assets/words.js")),
    ("/page/dom.js", SCRIPT, include_str!("assets/dom.js")),
];

/// The page's routes. They are served behind the guards on `Host` and the token.
pub fn router(state: Arc<State>) -> Router {
    let data = Router::new()
        .route("/page/heading", get(live::only_heading))
        .route("/page/site", get(live::site))
        .route("/page/site/past", get(past::cards))
        .route("/page/meters/{name}", get(live::meter))
        .route("/page/meters/{name}/power", get(past::power))
        .route("/page/meters/{name}/days", get(past::days))
        .route("/page/meters/{name}/events", get(events::stored))
        .with_state(state.clone())
        .merge(inspection::router(state));
    FILES.into_iter().fold(data, |router, (path, kind, text)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], text) }))
    })
}
