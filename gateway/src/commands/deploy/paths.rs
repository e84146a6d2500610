//! Relative paths that mean the same in a folder on another machine.

use std::io;
use std::path::{Component, Path, PathBuf};

/// The way to `file` from the current folder.
pub fn relative(file: &Path) -> io::Result<PathBuf> {
    if file.is_relative() {
        return Ok(file.to_owned());
    }
    let here = std::env::current_dir()?;
    let shared = here.components().zip(file.components()).take_while(|(a, b)| a == b).count();
    let up = here.components().skip(shared).map(|_| Component::ParentDir);
    Ok(up.chain(file.components().skip(shared)).collect())
}

/// `path` without `.`, and with `..` only at its start.
pub fn simplified(path: &Path) -> PathBuf {
    let mut parts = Vec::new();
    for part in path.components() {
        match (part, parts.last()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.into_iter().collect()
}

/// As much of the end of `here` as keeps all `paths` inside the folder that it is made in.
pub fn working_folder<'a>(here: &Path, paths: impl Iterator<Item = &'a Path>) -> PathBuf {
    let climb =
        |path| simplified(path).components().take_while(|it| *it == Component::ParentDir).count();
    let depth = paths.map(climb).max().unwrap_or(0);
    // A path may climb above the root, and stays there. In the copy it would not.
    let names = here.ancestors().filter_map(Path::file_name).chain(std::iter::repeat("_".as_ref()));
    let names: Vec<_> = names.take(depth).collect();
    names.into_iter().rev().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_path_climbs_out_of_the_copy() {
        let folder = |paths: &[&str]| working_folder("/a/b".as_ref(), paths.iter().map(Path::new));
        assert_eq!(folder(&["x", "./y/../z"]), Path::new(""));
        assert_eq!(folder(&["x", "y/../../z"]), Path::new("b"));
        assert_eq!(folder(&["../../z", "../y"]), Path::new("a/b"));
        assert_eq!(folder(&["../../../z"]), Path::new("_/a/b"));
    }
}
