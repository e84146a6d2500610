//! A file that one command alone may write, and that stays as it was until that command does.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use same_file::Handle;

pub struct OutputFile {
    pub path: PathBuf,
    pub file: File,
    /// A device or a pipe has no content to protect, and many may share it.
    is_regular: bool,
    /// Where the file is, while it exists only because it was claimed.
    litter: Option<PathBuf>,
}

/// Fails if a command is writing the file, under whichever of its names.
pub fn ensure_unclaimed(path: &Path) -> anyhow::Result<()> {
    // NFS locks only what is open for writing, which a file's permissions may forbid.
    let open = |write| open_locked(File::options().read(true).write(write), path);
    let probe = || match open(true) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => open(false),
        opened => opened,
    };
    if path.is_file() && probe().is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
        return Err(in_use(path));
    }
    Ok(())
}

fn in_use(path: &Path) -> anyhow::Error {
    anyhow!(
        "{} is being recorded or written by another process, which --force does not override: \
         stop that one, or choose another name",
        path.display()
    )
}

/// The lock goes with the process, so a killed gateway leaves none behind.
#[cfg(not(windows))]
fn open_locked(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    let file = options.open(path)?;
    match file.try_lock() {
        Err(std::fs::TryLockError::WouldBlock) => return Err(ErrorKind::WouldBlock.into()),
        Err(error) => tracing::warn!("{} cannot be locked against others: {error}", path.display()),
        Ok(()) => {}
    }
    Ok(file)
}

/// A lock would keep readers out as well here, so the file is shared with those alone.
#[cfg(windows)]
fn open_locked(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    const FILE_SHARE_READ: u32 = 1;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let options = std::os::windows::fs::OpenOptionsExt::share_mode(options, FILE_SHARE_READ);
    options.open(path).map_err(|error| match error.raw_os_error() {
        Some(ERROR_SHARING_VIOLATION) => ErrorKind::WouldBlock.into(),
        _ => error,
    })
}

/// Opening a pipe to compare it could wait for ever.
fn is_same_file(one: &Path, other: &Path) -> bool {
    one.is_file() && other.is_file() && same_file::is_same_file(one, other).unwrap_or(false)
}

impl OutputFile {
    /// `inputs` are the files that the command reads.
    pub fn claim(path: &Path, force: bool, inputs: &[PathBuf]) -> anyhow::Result<Self> {
        let shown = path.display();
        if let Some(input) = inputs.iter().find(|input| is_same_file(input, path)) {
            bail!("{shown} exists, and is read as {}: choose another name", input.display());
        }
        if path.is_dir() {
            bail!("{shown} is a folder: name a file in it");
        }
        let (is_new, is_regular) = path.metadata().map_or((true, true), |it| (false, it.is_file()));
        let mut options = File::options();
        options.write(true).read(is_regular).create(true).truncate(false).create_new(!force);
        let opened = if is_regular { open_locked(&mut options, path) } else { options.open(path) };
        let file = match opened {
            Ok(file) => file,
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Err(in_use(path)),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                ensure_unclaimed(path)?;
                bail!("{shown} exists: choose another name, or add --force");
            }
            Err(error) => bail!("cannot create {shown}: {error}"),
        };
        // Another start may have failed, and removed its file, between the opening and the lock.
        if is_regular && Handle::from_path(path).ok() != Some(Handle::from_file(file.try_clone()?)?)
        {
            return Err(in_use(path));
        }
        let litter = path.canonicalize().ok().filter(|_| is_new);
        Ok(Self { path: path.to_owned(), file, is_regular, litter })
    }

    /// Whether what is printed or typed goes through this file too.
    pub fn is_standard_stream(&self) -> bool {
        let own = self.file.try_clone().and_then(Handle::from_file).ok();
        let streams = [Handle::stdin(), Handle::stdout(), Handle::stderr()];
        self.is_regular && streams.into_iter().flatten().any(|it| Some(it) == own)
    }

    /// Whether writing it would destroy anything.
    pub fn has_content(&self) -> bool {
        self.is_regular && self.litter.is_none()
    }

    /// Makes `bytes` the file's content. If they find no room, the old content stays.
    pub fn replace(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        let replaced =
            if self.is_regular { self.overwrite(bytes) } else { self.file.write_all(bytes) };
        replaced.with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn overwrite(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (file, mut old) = (&mut self.file, Vec::new());
        let len = file.metadata()?.len();
        file.rewind()?;
        Read::take(&*file, bytes.len() as u64).read_to_end(&mut old)?;
        let mut put = |bytes: &[u8], len: u64| {
            file.rewind()?;
            file.write_all(bytes).and_then(|()| file.set_len(len))
        };
        put(bytes, bytes.len() as u64).inspect_err(|_| drop(put(&old, len)))
    }

    /// From now on the file stays, however the command ends.
    pub fn keep(&mut self) {
        self.litter = None;
    }
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        let Some(path) = &self.litter else { return };
        // Windows removes no file while it is open like this.
        #[cfg(windows)]
        if let Ok(nothing) = File::open("NUL") {
            self.file = nothing;
        }
        let _ = std::fs::remove_file(path);
    }
}
