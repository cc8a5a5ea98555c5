//! Agreement between ranks that each hold some of the fields.
//!
//! Every reduction starts with a fixed-size exchange of status. A rank that failed takes part in
//! that exchange alone, so the others learn of the failure instead of waiting for ever. The exchange
//! also says what comes next, so ranks that fall out of step fail instead of hanging.

use crate::error::{Error, Result, Status};
use crate::refusal::Refusal;
use std::rc::Rc;

/// Combines the values in place over all ranks.
pub type HostReduction = Rc<dyn Fn(Reduction, &mut [f64]) -> i32>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    Sum = 0,
    Max = 1,
}

/// The status exchanged for "retry with a smaller step": below every real failure.
const RETRY: f64 = 0.5;

/// The status exchanged by a rank that has left the call for want of memory: above all others.
const REFUSED: f64 = 100.0;

/// Without a reduction callback every method does nothing.
#[derive(Clone, Default)]
pub struct Ranks(pub Option<HostReduction>);

impl Ranks {
    pub fn are_many(&self) -> bool {
        self.0.is_some()
    }

    pub fn sum(&self, values: &mut [f64]) -> Result<()> {
        self.exchange(Ok(()), 1.0 + values.len() as f64)?;
        self.call(Reduction::Sum, values)
    }

    pub fn max(&self, values: &mut [f64]) -> Result<()> {
        self.exchange(Ok(()), -1.0 - values.len() as f64)?;
        self.call(Reduction::Max, values)
    }

    /// Whether `flag` holds on any rank.
    pub fn any(&self, flag: bool) -> Result<bool> {
        let mut value = [f64::from(flag)];
        self.max(&mut value)?;
        Ok(value[0] > 0.0)
    }

    /// Fails on all ranks if `result` failed on one. Call it wherever an error is caught.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.exchange(result, 0.0)
    }

    /// Has the other ranks leave the call too, from whichever exchange they come to next.
    pub fn announce_refusal(&self) {
        self.call(Reduction::Max, &mut [REFUSED, 0.0, 0.0]).ok();
    }

    /// `next` stands for the operation and the length of the reduction that follows.
    fn exchange<T>(&self, result: Result<T>, next: f64) -> Result<T> {
        let mine = match &result {
            _ if self.0.is_none() => return result,
            Ok(_) => 0.0,
            Err(error) if error.shared => return result,
            Err(error) if error.retry => RETRY,
            Err(error) => f64::from(error.status as u8),
        };
        let mut worst = [mine, next, -next];
        self.call(Reduction::Max, &mut worst)?;
        let error = match result {
            _ if worst[0] == REFUSED => Refusal::OnAnotherRank.unwind(),
            Ok(_) if worst[0] == 0.0 && worst[1] != -worst[2] => Error::new(
                Status::Sequence,
                "the ranks are out of step: give them the same options and equation, and make the same calls",
            ),
            Ok(value) if worst[0] == 0.0 => return Ok(value),
            Err(error) if worst[0] == mine => error,
            _ if worst[0] == RETRY => {
                Error::new(Status::Callback, "another rank asked for a smaller step").retryable()
            }
            _ => {
                let mut all = Status::ALL.into_iter();
                let status = all.find(|&status| f64::from(status as u8) == worst[0]);
                Error::new(
                    status.unwrap_or(Status::Callback),
                    "another rank failed; its last error says why",
                )
            }
        };
        Err(Error {
            shared: true,
            ..error
        })
    }

    fn call(&self, operation: Reduction, values: &mut [f64]) -> Result<()> {
        match self.0.as_ref().map(|reduce| reduce(operation, values)) {
            None | Some(0) => Ok(()),
            Some(code) => Err(Error {
                shared: true,
                ..Error::new(Status::Callback, format!("the reduction returned {code}"))
            }),
        }
    }
}
