/// A struct literal in which each field before the `;` is a clone of the variable of its name. It
/// keeps the list of what a feature uses readable.
macro_rules! share {
    ($type:ident { $($shared:ident),* $(; $($field:ident: $value:expr),*)? }) => {
        $type { $($shared: $shared.to_owned()),* $(, $($field: $value),*)? }
    };
}
