//! The error that every layer returns: a status for programs and a message for people.

/// Why a call failed. The numbers are the public `AHS_ERROR_*` constants and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Argument = 1,
    Sequence = 2,
    Text = 3,
    Key = 4,
    Length = 5,
    Callback = 6,
    Cancelled = 7,
    OrderLimit = 8,
    MemoryLimit = 9,
    NoDecay = 10,
    NotFound = 11,
    Diverged = 12,
    StepLimit = 13,
    Accuracy = 14,
    File = 15,
    Checkpoint = 16,
    Busy = 17,
    Internal = 18,
}

impl Status {
    pub const ALL: [Status; 18] = [
        Status::Argument,
        Status::Sequence,
        Status::Text,
        Status::Key,
        Status::Length,
        Status::Callback,
        Status::Cancelled,
        Status::OrderLimit,
        Status::MemoryLimit,
        Status::NoDecay,
        Status::NotFound,
        Status::Diverged,
        Status::StepLimit,
        Status::Accuracy,
        Status::File,
        Status::Checkpoint,
        Status::Busy,
        Status::Internal,
    ];
}

#[derive(Clone, Debug)]
pub struct Error {
    pub status: Status,
    pub message: String,
    /// A smaller step may succeed.
    pub retry: bool,
    /// Every rank already knows of this failure.
    pub shared: bool,
    /// The message names the cause, so no other should be guessed.
    pub has_cause: bool,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    #[cold]
    pub fn new(status: Status, message: impl Into<String>) -> Self {
        Error {
            status,
            message: message.into(),
            retry: false,
            shared: false,
            has_cause: false,
        }
    }

    /// Whether the basis could not grow.
    pub fn is_limit(&self) -> bool {
        matches!(self.status, Status::OrderLimit | Status::MemoryLimit)
    }

    pub fn retryable(self) -> Self {
        Error {
            retry: true,
            ..self
        }
    }
}

/// `fail!(Argument, "the order {order} is negative")` returns that error.
macro_rules! fail {
    ($status:ident, $($message:tt)+) => {
        return Err($crate::error::Error::new($crate::error::Status::$status, format!($($message)+)))
    };
}
pub(crate) use fail;
