//! The file formats of CD++ and E-CD++.

pub(crate) mod cdd;
pub(crate) mod ev;
pub(crate) mod ma;
pub(crate) mod notation;
pub(crate) mod source;
