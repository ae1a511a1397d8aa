//! Lists that are read a page at a time, so that none has to fit in memory.

use chaperone_wire::limits::PAGE_BYTES;

use crate::{error::Result, sql::Tx};

pub(super) const PAGE_ROWS: i64 = 500;

pub(crate) struct Page<T> {
    pub(crate) items: Vec<T>,
    pub(crate) has_more: bool,
}

/// Gives the next page each time that it is called.
pub(crate) type Pager<T> = Box<dyn FnMut(&Tx) -> Result<Page<T>> + Send>;

impl<T> Page<T> {
    pub(super) fn of_rows(items: Vec<T>) -> Self {
        Self { has_more: items.len() as i64 == PAGE_ROWS, items }
    }
}

/// Of rows with these keys and sizes, those that make one page, and whether there may be more.
pub(super) fn fit_page<K>(rows: Vec<(K, i64)>, budget: i64) -> Page<(K, i64)> {
    let Page { mut items, has_more } = Page::of_rows(rows);
    let (mut left, all) = (budget.min(PAGE_BYTES as i64), items.len());
    items.retain(|(_, size)| {
        let fits = left > 0;
        left -= size;
        fits
    });
    Page { has_more: has_more || items.len() < all, items }
}

/// Reads one list after another.
pub(super) fn chain<T: 'static>(
    mut pagers: impl Iterator<Item = Pager<T>> + Send + 'static,
) -> Pager<T> {
    let mut current = pagers.next();
    Box::new(move |tx| {
        let Some(pager) = &mut current else { return Ok(Page::of_rows(Vec::new())) };
        let page = pager(tx)?;
        if !page.has_more {
            current = pagers.next();
        }
        Ok(Page { has_more: current.is_some(), ..page })
    })
}
