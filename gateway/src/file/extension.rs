//! Telling kinds of file apart by their names.

use std::path::Path;

/// In any case of letters: CD++ files are also found as `.EV`.
pub fn has_extension(path: &Path, any_of: &[&str]) -> bool {
    path.extension().is_some_and(|it| any_of.iter().any(|known| it.eq_ignore_ascii_case(known)))
}
