//! Tables, which the texts see as bound functions.

use super::Solver;
use super::problem::FUNCTIONS;
use crate::equation::Names;
use crate::error::{Result, fail};
use crate::host::HostFunction;
use crate::table::{Spline, Table, Tabulated};
use std::cell::RefCell;
use std::rc::Rc;

/// The function that a table stands for, and what `Names` keeps of it.
pub(super) fn interpolated(
    name: String,
    table: Table,
    periods: &[f64],
) -> Result<(HostFunction, Rc<Tabulated>)> {
    let spline = RefCell::new(Spline::new(&table, periods)?);
    let kept = Tabulated {
        name,
        landmarks: table.landmarks(),
        table,
    };
    let function: HostFunction =
        Rc::new(move |batch, out| spline.borrow_mut().evaluate(batch, out));
    Ok((function, Rc::new(kept)))
}

pub(super) fn check_table(names: &Names, word: &str, table: &Table) -> Result<String> {
    let name = names.check_new_name(word)?;
    table.check(&name, &names.coordinates, names.complex)?;
    Ok(name)
}

impl Solver {
    /// Refuses a table of this many doubles before it is copied.
    pub fn check_table_size(&self, doubles: usize) -> Result<()> {
        self.check_table_bytes(doubles as f64 * size_of::<f64>() as f64)
    }

    fn check_table_bytes(&self, bytes: f64) -> Result<()> {
        if bytes > self.setup.limits.max_memory {
            fail!(
                MemoryLimit,
                "the table needs {bytes:.3e} bytes, more than the key 'max_memory' allows"
            );
        }
        Ok(())
    }

    pub fn bind_table(&mut self, word: &str, table: Table) -> Result<()> {
        let name = check_table(&self.setup.names, word, &table)?;
        self.check_table_bytes(Spline::bytes(&table))?;
        match self.setup.names.table(&name) {
            Some(known) if known.table == table => Ok(()),
            _ => self.install_table(interpolated(name, table, &self.setup.settings.period)?),
        }
    }

    fn install_table(&mut self, (function, kept): (HostFunction, Rc<Tabulated>)) -> Result<()> {
        self.bind(&FUNCTIONS, &kept.name.clone(), (function, Some(kept)), true)
    }

    /// Prepares for new `periods`. No table changes unless all can.
    pub(super) fn interpolate_again(&mut self, periods: &[f64]) -> Result<()> {
        let again =
            |known: &Rc<Tabulated>| interpolated(known.name.clone(), known.table.clone(), periods);
        let made: Result<Vec<_>> = self.setup.names.tables.iter().map(again).collect();
        (made?.into_iter()).try_for_each(|table| self.install_table(table))
    }
}
