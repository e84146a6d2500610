//! Finding a program's executable, or saying what would cure its absence.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use devsgw_codecs::user_text::printable;
use nix::unistd::{AccessFlags, access};

use super::ProgramSettings;

/// What the C library searches when there is no `PATH`.
const USUAL_PATH: &str = "/usr/local/bin:/usr/bin:/bin";
/// As much of a script as the kernel reads for its `#!` line.
const HEAD: u64 = 256;

fn is_executable(path: &Path) -> bool {
    path.is_file() && access(path, AccessFlags::X_OK).is_ok()
}

/// Gives an absolute path, since the program starts in another folder than the gateway's.
pub(super) fn find(settings: &ProgramSettings) -> Result<PathBuf, String> {
    let word = settings.words.first().map_or("", String::as_str);
    let found = std::path::absolute(settings.folder.join("."))
        .map_err(|error| format!("has no folder to start in: {error}"))
        .and_then(|folder| {
            let path = if word.contains('/') { at(&folder, word) } else { on_path(&folder, word) }?;
            check_interpreter(&path, &folder).map(|()| path)
        });
    found.map_err(|why| printable(&format!("the program `{word}` {why}")))
}

fn at(folder: &Path, word: &str) -> Result<PathBuf, String> {
    let path: PathBuf = folder.join(word).components().collect();
    let shown = path.display();
    if is_executable(&path) {
        Ok(path)
    } else if path.is_file() {
        Err(format!("is not executable: run `chmod +x {shown}`, or name its interpreter first"))
    } else {
        Err(format!("was not found, as there is no file {shown}: build it, or correct the path"))
    }
}

fn on_path(folder: &Path, word: &str) -> Result<PathBuf, String> {
    let list = std::env::var_os("PATH").unwrap_or_else(|| USUAL_PATH.into());
    let mut candidates = std::env::split_paths(&list).map(|it| folder.join(it).join(word));
    candidates.find(|path| is_executable(path)).ok_or_else(|| {
        if folder.join(word).is_file() {
            format!("was not found on the PATH: write `./{word}` for the one beside this file")
        } else {
            "was not found on the PATH: install it, or write its path".to_owned()
        }
    })
}

/// The system would say only that there is no such file, of a script that is plainly there.
fn check_interpreter(script: &Path, folder: &Path) -> Result<(), String> {
    let mut head = Vec::new();
    // A binary need not be readable.
    let _ = File::open(script).and_then(|file| file.take(HEAD).read_to_end(&mut head));
    let Some(rest) = head.strip_prefix(b"#!") else { return Ok(()) };
    let line = rest.split(|byte| *byte == b'\n').next().unwrap_or_default();
    let Some(word) = line.split(|byte| b" \t".contains(byte)).find(|it| !it.is_empty()) else {
        return Ok(());
    };
    let interpreter = Path::new(OsStr::from_bytes(word));
    if is_executable(&folder.join(interpreter)) {
        Ok(())
    } else if word.ends_with(b"\r") {
        Err("has Windows line ends: save it with Unix ones".to_owned())
    } else {
        let shown = interpreter.display();
        Err(format!("needs {shown}, which was not found: install it, or correct the `#!` line"))
    }
}
