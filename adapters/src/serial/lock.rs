//! The lock that terminal programs take. Two readers of a port would each get half the bytes.

#[cfg(unix)]
mod unix {
    use std::fs::{File, Metadata};
    use std::io::{self, IsTerminal};
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
    use std::path::Path;

    use parking_lot::Mutex;

    /// A device file, whatever path leads to it.
    type Node = (u64, u64);

    /// The ports that this process has locked.
    static OURS: Mutex<Vec<Node>> = Mutex::new(Vec::new());

    fn node(metadata: &Metadata) -> Node {
        (metadata.dev(), metadata.ino())
    }

    pub(crate) struct PortLock {
        file: File,
        node: Node,
    }

    impl PortLock {
        /// Opens the device. Fails with `WouldBlock` if the lock is taken.
        pub(crate) fn take(path: &Path) -> io::Result<Self> {
            let flags = libc::O_NOCTTY | libc::O_NONBLOCK;
            let file = File::options().read(true).custom_flags(flags).open(path)?;
            let node = node(&file.metadata()?);
            file.try_lock()?;
            OURS.lock().push(node);
            Ok(Self { file, node })
        }

        /// Whether a link of this process has the port, perhaps under another name.
        pub(crate) fn is_ours(path: &Path) -> bool {
            path.metadata().is_ok_and(|metadata| OURS.lock().contains(&node(&metadata)))
        }

        /// Whether `path` still leads to the device that was locked.
        pub(crate) fn is_on(&self, path: &Path) -> bool {
            path.metadata().is_ok_and(|metadata| node(&metadata) == self.node)
        }

        pub(crate) fn has_hung_up(&self) -> bool {
            !self.file.is_terminal()
        }

        /// How many bytes the port's driver has yet to send.
        pub(crate) fn unsent(&self) -> usize {
            crate::system::unsent_by_tty(&self.file)
        }
    }

    impl Drop for PortLock {
        fn drop(&mut self) {
            OURS.lock().retain(|node| *node != self.node);
        }
    }
}
#[cfg(unix)]
pub(super) use unix::PortLock;

/// Windows lets only one program open a port.
#[cfg(not(unix))]
pub(super) struct PortLock;

#[cfg(not(unix))]
impl PortLock {
    pub(super) fn take(_path: &std::path::Path) -> std::io::Result<Self> {
        Ok(Self)
    }

    pub(super) fn is_ours(_path: &std::path::Path) -> bool {
        false
    }

    pub(super) fn is_on(&self, _path: &std::path::Path) -> bool {
        true
    }

    pub(super) fn has_hung_up(&self) -> bool {
        false
    }

    pub(super) fn unsent(&self) -> usize {
        0
    }
}
