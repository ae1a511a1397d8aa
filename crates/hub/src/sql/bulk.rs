//! One statement for many keys or rows. PostgreSQL gets them as arrays, in one round trip. SQLite
//! has no round trips to save, and runs the statement for each.

use std::collections::BTreeSet;

use super::{Param, Row, Tx, Value, tx::values};
use crate::error::Result;

impl Tx<'_> {
    /// Runs a query that has `IN (...)`, with `keys` for the dots.
    pub(crate) fn all_in<'k, K: Param + Ord + 'k, T, All: FromIterator<T>>(
        &self,
        sql: &str,
        keys: impl IntoIterator<Item = &'k K>,
        read: impl Fn(&Row) -> Result<T>,
    ) -> Result<All> {
        let keys: Vec<&dyn Param> =
            BTreeSet::from_iter(keys).into_iter().map(|it| it as _).collect();
        let mut found = Vec::new();
        let mut visit = |row: &Row| read(row).map(|it| found.push(it));
        if self.is_shared() && keys.len() > 1 {
            let sql = sql.replace("IN (...)", "= ANY (?1)");
            self.backend.each(&sql, &[Value::Array(values(&keys)?)], &mut visit)?;
        } else {
            let sql = sql.replace("IN (...)", "= ?1");
            keys.into_iter().try_for_each(|key| self.each(&sql, &[key], &mut visit))?;
        }
        Ok(found.into_iter().collect())
    }

    /// Runs a statement that has `VALUES ...`, for `rows` in their order. `types` are PostgreSQL's
    /// names for those of the columns. Returns the number of rows changed.
    pub(crate) fn change_rows<'r, const COLUMNS: usize>(
        &self,
        sql: &str,
        types: [&str; COLUMNS],
        rows: impl IntoIterator<Item = [&'r dyn Param; COLUMNS]>,
    ) -> Result<u64> {
        let list = |item: &dyn Fn(usize, &str) -> String| {
            Vec::from_iter((1..).zip(types).map(|(number, kind)| item(number, kind))).join(", ")
        };
        if !self.is_shared() {
            let sql = sql.replace("...", &format!("({})", list(&|number, _| format!("?{number}"))));
            return rows.into_iter().map(|row| self.change(&sql, &row)).sum();
        }
        let rows: Vec<_> = rows.into_iter().collect();
        if rows.is_empty() {
            return Ok(0);
        }
        let mut columns = types.map(|_| Vec::new());
        for row in &rows {
            columns.iter_mut().zip(values(row)?).for_each(|(column, value)| column.push(value));
        }
        let arrays = list(&|number, kind| format!("CAST(?{number} AS {kind}[])"));
        // The names that both databases give to the columns of VALUES.
        let names = list(&|number, _| format!("column{number}"));
        let table = format!("SELECT * FROM unnest({arrays}) AS given ({names})");
        self.backend.change(&sql.replace("VALUES ...", &table), &columns.map(Value::Array))
    }
}
