//! Error replies.

use axum::{
    Json,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};

use crate::serve::history::HistoryError;

/// It is sent as `{"error": "…"}`.
#[derive(Debug)]
pub struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub fn bad_request(why: impl ToString) -> Self {
        Self(StatusCode::BAD_REQUEST, why.to_string())
    }

    pub fn not_found(why: impl ToString) -> Self {
        Self(StatusCode::NOT_FOUND, why.to_string())
    }

    pub fn failed(why: impl ToString) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, why.to_string())
    }
}

/// Rewrites the errors that axum answers in plain text, such as for a path that is not UTF-8.
pub async fn as_json(response: Response) -> Response {
    const LONGEST_TEXT: usize = 64 << 10;
    let status = response.status();
    let kind = response.headers().get(header::CONTENT_TYPE);
    if status.as_u16() < 400 || kind.is_some_and(|kind| kind == "application/json") {
        return response;
    }
    let text = axum::body::to_bytes(response.into_body(), LONGEST_TEXT).await.unwrap_or_default();
    let why =
        if text.is_empty() { status.to_string() } else { String::from_utf8_lossy(&text).into() };
    Refusal(status, why).into_response()
}

impl From<HistoryError> for Refusal {
    fn from(error: HistoryError) -> Self {
        match error {
            HistoryError::Refused(why) => Self::bad_request(why),
            HistoryError::Unavailable(advice) => Self(StatusCode::SERVICE_UNAVAILABLE, advice),
            error => Self::failed(format!("cannot read the history: {error}")),
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(serde_json::json!({ "error": self.1 }))).into_response()
    }
}
