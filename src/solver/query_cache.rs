//! The compiled texts of recent queries.

use crate::equation::{Names, Query, compile_query};
use crate::error::Result;

/// Hosts print a handful of diagnostics each step.
const CACHED_QUERIES: usize = 16;

/// Compiled texts, the most recently used last.
#[derive(Default)]
pub(super) struct QueryCache(Vec<(String, Query)>);

impl QueryCache {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn get(&mut self, names: &Names, text: &str) -> Result<&mut Query> {
        if let Some(place) = self.0.iter().rposition(|(known, _)| known == text) {
            self.0[place..].rotate_left(1);
        } else {
            self.0.push((text.to_owned(), compile_query(names, text)?));
            if self.0.len() > CACHED_QUERIES {
                self.0.remove(0);
            }
        }
        let last = self.0.len() - 1;
        Ok(&mut self.0[last].1)
    }
}
