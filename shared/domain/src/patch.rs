//! Partial edits, as a PATCH makes them.

/// An edit of an optional field: `None` keeps it, and `Some(None)` clears it.
pub type Patch<T> = Option<Option<T>>;

pub fn patch<T: Clone>(field: &mut T, edit: &Option<T>) {
    if let Some(value) = edit {
        field.clone_from(value);
    }
}
