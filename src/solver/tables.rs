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
            _ => self.install_table(name, table),
        }
    }

    fn install_table(&mut self, name: String, table: Table) -> Result<()> {
        let (function, kept) = interpolated(name.clone(), table, &self.setup.settings.period)?;
        self.bind(&FUNCTIONS, &name, (function, Some(kept)), true)
    }

    /// Follows a change of the periods.
    pub(super) fn interpolate_again(&mut self) -> Result<()> {
        let mut tables = self.setup.names.tables.clone().into_iter();
        tables.try_for_each(|known| self.install_table(known.name.clone(), known.table.clone()))
    }
}
