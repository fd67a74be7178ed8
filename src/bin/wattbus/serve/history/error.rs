//! Why the history could not do what was asked.

#[derive(Debug, thiserror::Error)]
pub enum HistoryError {
    /// The question was wrong, or past a limit.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Database(#[from] rusqlite::Error),
    #[error(transparent)]
    File(#[from] std::io::Error),
}

pub type Result<T> = std::result::Result<T, HistoryError>;
