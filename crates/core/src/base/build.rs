/// A struct in an `Arc`. Each field before the `;` is a clone of the variable of the same name, so
/// the list of what a feature uses reads at a glance.
macro_rules! build {
    ($type:ident { $($shared:ident),* $(; $($field:ident: $value:expr),*)? }) => {
        std::sync::Arc::new($type { $($shared: $shared.to_owned()),* $(, $($field: $value),*)? })
    };
}

pub(crate) use build;
