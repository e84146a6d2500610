"""A virtual machine with Debian's kernel, for hosts whose own kernel has no Bluetooth.

It has no network, and not even IPv6 on its loopback.
Its root is the host's, read-only, so it runs the host's programs.
"""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

DRIVERS = ["virtio_pci", "9pnet_virtio", "9p", "hci_vhci", "rfcomm"]
# The kernel's Bluetooth asks for these by name when an adapter comes up.
CIPHERS = ["sha512_generic", "ctr", "drbg", "ecb", "cmac"]
FASTER = "mitigations=off cryptomgr.notests"
MOUNTS = {"proc": "proc", "sys": "sysfs", "dev": "devtmpfs", "run": "tmpfs", "var/lib": "tmpfs"}


def output(*args, **options):
    return subprocess.run(args, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def kernel():
    """The folder of the unpacked package. Installing it would change how the host boots."""
    folder = Path(os.environ["DEVSGW_CACHE"]) / "kernel"
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        package = output("apt-cache", "depends", "linux-image-amd64").split("Depends:")[1].split()
        output("apt-get", "download", package[0], cwd=partial)
        (archive,) = partial.glob("*.deb")
        output("dpkg-deb", "--extract", archive, partial)
        archive.unlink()
        if not (partial / "lib").exists():
            (partial / "lib").symlink_to("usr/lib")
        output("/sbin/depmod", "--basedir", partial, release(partial))
        partial.rename(folder)
    return folder


def release(kernel):
    return next(kernel.glob("lib/modules/*")).name


def initramfs(folder, kernel, command):
    root = folder / "initramfs"
    (root / "host").mkdir(parents=True)
    shutil.copy("/bin/busybox", root)
    search = [f"--dirname={kernel}", f"--set-version={release(kernel)}", "--show-depends", "--all"]
    needed = output("/sbin/modprobe", *search, *CIPHERS, *DRIVERS).splitlines()
    modules = dict.fromkeys(line.split()[1] for line in needed if line.startswith("insmod"))
    steps = [["insmod", Path(shutil.copy(module, root)).name] for module in modules]
    steps += [["mount", "-t", "9p", "-o", "ro,cache=loose,msize=262144", "host", "/host"]]
    steps += [["mount", "-t", kind, kind, f"/host/{place}"] for place, kind in MOUNTS.items()]
    steps += [["ifconfig", "lo", "up"], ["chroot", "/host", *command], ["reboot", "-f"]]
    lines = [shlex.join(["/busybox", *map(str, step)]) for step in steps]
    (root / "init").write_text("\n".join(["#!/busybox sh", *lines, ""]))
    (root / "init").chmod(0o755)
    names = "\n".join(path.name for path in root.iterdir())
    output("cpio", "--quiet", "-oH", "newc", "-O", folder / "initrd", input=names, cwd=root)
    return folder / "initrd"


def run(folder, command, patience):
    """Boots, runs the command, and gives all that the console showed."""
    unpacked, console = kernel(), folder / "console"
    options = {
        "-m": "1G",
        "-display": "none",
        "-serial": f"file:{console}",
        "-kernel": next(unpacked.glob("boot/vmlinuz-*")),
        "-initrd": initramfs(folder, unpacked, command),
        "-append": f"console=ttyS0 loglevel=0 panic=-1 ipv6.disable=1 {FASTER}",
        "-fsdev": "local,id=host,path=/,readonly=on,security_model=none,multidevs=remap",
        "-device": "virtio-9p-pci,fsdev=host,mount_tag=host",
    }
    words = [word for option in options.items() for word in option]
    try:
        output("qemu-system-x86_64", "-nodefaults", "-no-reboot", *words, timeout=patience)
    except subprocess.TimeoutExpired as late:
        raise AssertionError(console.read_text(errors="replace")) from late
    return console.read_text(errors="replace")
