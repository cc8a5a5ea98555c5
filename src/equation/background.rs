//! Unknowns that tend to a background. The library expands their departure from it.

use super::graph::Id;
use super::parser::Parser;
use crate::error::Result;

impl Parser<'_> {
    pub fn rates_of_departure(&mut self, rates: Vec<Id>) -> Result<Vec<Id>> {
        Ok(rates)
    }

    pub fn initial_departure(&mut self, values: Vec<Id>) -> Result<Vec<Id>> {
        Ok(values)
    }

    /// An expression in the unknowns, as one in their departures.
    pub fn with_background(&mut self, value: Id) -> Result<Id> {
        Ok(value)
    }
}
