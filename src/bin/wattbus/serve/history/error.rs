//! Why the history could not do what was asked.

use rusqlite::ErrorCode;

#[derive(Debug, thiserror::Error)]
pub enum HistoryError {
    /// The query was wrong, or past a limit.
    #[error("{0}")]
    Refused(String),
    /// The file is not this service's to use. Retrying does not help.
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    Damaged(String),
    /// The service is running without its history.
    #[error("{0}")]
    Unavailable(String),
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Database(rusqlite::Error),
    #[error(transparent)]
    File(#[from] std::io::Error),
}

pub type Result<T> = std::result::Result<T, HistoryError>;

impl From<rusqlite::Error> for HistoryError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::Damaged(error.to_string())
            }
            _ => Self::Database(error),
        }
    }
}

impl HistoryError {
    /// The error, and what to do about it.
    pub fn with_advice(&self) -> String {
        let code = match self {
            Self::Database(error) => error.sqlite_error_code(),
            _ => None,
        };
        let advice = match (self, code) {
            (Self::Damaged(_), _) => {
                "the file is damaged, and is left as it is. Move it away with its -wal and -shm \
                 files, or restore a backup"
            }
            (_, Some(ErrorCode::DatabaseBusy)) => "another program holds a lock on it; close that",
            (_, Some(ErrorCode::DiskFull)) => "free some space on its disk, or shorten `keep`",
            (_, Some(ErrorCode::Unknown | ErrorCode::ConstraintViolation)) => {
                "its tables may have been changed; undo that, or restore a backup"
            }
            (Self::Database(_) | Self::File(_), _) => {
                "check that its disk has free space, and that the service may write in its folder"
            }
            _ => return self.to_string(),
        };
        format!("{self}; {advice}")
    }
}
