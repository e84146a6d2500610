"""A desk, and a target with a real sshd. Their keys, settings and caches are the test's own."""

import contextlib
import os
import shlex
import shutil
from pathlib import Path

from hosts import lan

SERVER = """
ListenAddress 192.0.2.2
HostKey {folder}/host
AuthorizedKeysFile {folder}/user.pub
PidFile none
StrictModes no
UsePAM no
PasswordAuthentication no
KbdInteractiveAuthentication no
PermitUserRC no
SetEnv {environment}
"""
CLIENT = """
Host target
    HostName 192.0.2.2
Host *
    IdentityFile {folder}/user
    IdentitiesOnly yes
    IdentityAgent none
    UserKnownHostsFile {folder}/known_hosts
    GlobalKnownHostsFile none
"""


class Site:
    def __init__(self, lab, home):
        self.lab, self.home, self.folder = lab, home, lab.folder / "ssh"
        self.desk, self.target = lan(lab, 2)
        (self.folder / "bin").mkdir(parents=True)
        self.make_key("host")
        self.make_key("user")
        lab.write("ssh/known_hosts", "192.0.2.2 " + (self.folder / "host.pub").read_text())
        self.config = lab.write("ssh/config", CLIENT.format(folder=self.folder))
        wrapper = f'#!/bin/sh\nexec {shutil.which("ssh")} -F {self.config} "$@"\n'
        lab.write("ssh/bin/ssh", wrapper).chmod(0o755)
        self.path = f"{self.folder}/bin:{os.environ['PATH']}"

    def make_key(self, name, passphrase=""):
        (self.folder / name).unlink(missing_ok=True)
        self.lab.run("ssh-keygen", "-q", "-ted25519", "-N", passphrase, "-f", self.folder / name)

    def serve(self, mount=None, **environment):
        """Starts sshd. With the options `mount`, the home folder is an empty tmpfs."""
        environment |= {"HOME": self.home, "DEVSGW_RUNTIME_DIR": "/run/devsgw"}
        pairs = " ".join(f'"{name}={value}"' for name, value in environment.items())
        config = SERVER.format(folder=self.folder, environment=pairs)
        config = self.lab.write("ssh/sshd_config", config)
        script = "mount -t tmpfs none /run; mkdir /run/sshd; "
        if mount:
            script += f"mount -t tmpfs -o {mount} none {shlex.quote(str(self.home))}; "
        script += f"/usr/sbin/sshd -De -f {config}"
        # With processes of its own, every login ends with the test.
        alone = ["unshare", "--pid", "--kill-child", "--mount-proc"]
        self.sshd = self.lab.spawn(*self.target.inside, *alone, "sh", "-ec", script)
        self.sshd.wait_log("Server listening")
        return self

    def deploy(self, *args, before=(), **env):
        command = [*self.desk.inside, *before, self.lab.devsgw, "deploy", *args]
        return self.lab.spawn(*command, **{"PATH": self.path} | env)

    def logins(self):
        return self.sshd.log.count("Accepted publickey")

    def processes(self, host):
        """The id and the arguments of each process there."""
        network, found = os.readlink(f"/proc/{host.pid}/ns/net"), {}
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if os.readlink(process / "ns/net") == network:
                    arguments = (process / "cmdline").read_text(errors="replace")
                    found[int(process.name)] = arguments.split("\0")[:-1]
        return found

    def node(self, host):
        """The /proc folder of the node that runs there."""
        [pid] = [pid for pid, args in self.processes(host).items() if args[1:2] == ["run"]]
        return Path(f"/proc/{pid}")

    def wait_until_nothing_runs(self):
        def left():
            everything = self.processes(self.desk) | self.processes(self.target)
            ours = ("devsgw deploy", "--node=", "exec sh")
            return [
                args
                for args in everything.values()
                if args == ["sh"] or any(word in " ".join(args) for word in ours)
            ]

        self.lab.eventually(lambda: not left(), lambda: f"the end of {left()}")

    def cut(self, port):
        """Drops all that goes to or from this port between the two, without a word to either."""
        self.target.sh("nft add table inet cut")
        for hook in ("input", "output"):
            self.target.sh(f"""
                nft add chain inet cut {hook} '{{ type filter hook {hook} priority 0; }}'
                nft add rule inet cut {hook} th dport {port} drop
                nft add rule inet cut {hook} th sport {port} drop""")

    def mend(self):
        self.target.sh("nft delete table inet cut")
