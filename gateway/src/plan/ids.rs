//! An id type for each table of a plan, so that looking in the wrong table does not compile.

pub use typed_index_collections::TiVec as Table;

macro_rules! ids {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, Hash, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(usize);

        impl From<usize> for $name {
            fn from(position: usize) -> Self {
                Self(position)
            }
        }

        impl From<$name> for usize {
            fn from(id: $name) -> Self {
                id.0
            }
        }
    )*};
}

ids!(ComponentId, InputId, OutputId, EndpointId, CouplingId, DeadlineId, NodeId);

/// A table with a default entry for each entry of `like`.
pub fn beside<Id, T: Default>(like: &Table<Id, impl Sized>) -> Table<Id, T> {
    like.iter().map(|_| T::default()).collect()
}
