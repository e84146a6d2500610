"""Debian's mosquitto on loopback, with its own clients, and certificates for it."""

import getpass
import signal


class Broker:
    def __init__(self, lab, *settings):
        self.lab, self.address = lab, lab.free_address()
        self.port = self.address.split(":")[1]
        self.target = ["-h", "127.0.0.1", "-p", self.port]
        lines = [f"user {getpass.getuser()}", "log_dest stderr", "log_type all"]
        lines += [f"listener {self.port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
        self.config = lab.write(f"mosquitto-{self.port}.conf", "\n".join(lines) + "\n")
        lab.env["BROKER"] = self.address

    def start(self):
        self.process = self.lab.spawn("/usr/sbin/mosquitto", "-c", self.config)
        self.process.wait_log(" running")
        return self

    def kill(self):
        self.process.kill()

    def freeze(self):
        self.process.popen.send_signal(signal.SIGSTOP)
        with_state = f"/proc/{self.process.popen.pid}/stat"

        def is_stopped():
            with open(with_state) as stat:
                return stat.read().split()[2] == "T"

        self.lab.eventually(is_stopped)

    def thaw(self):
        self.process.popen.send_signal(signal.SIGCONT)

    def publish(self, topic, payload, *options):
        """Returns once the broker has it."""
        file = self.lab.write("payload", str(payload))
        self.lab.run("mosquitto_pub", *self.target, "-q", 1, "-t", topic, "-f", file, *options)

    def watch(self, topic, *options, shown="%t %p"):
        before = self.process.log.count("Sending SUBACK to auto-")
        watcher = self.lab.spawn("mosquitto_sub", *self.target, "-t", topic, "-F", shown, *options)
        self.process.wait_log("Sending SUBACK to auto-", before + 1)
        return watcher

    def retained(self, topic):
        return self.lab.run("mosquitto_sub", *self.target, "-t", topic, "-C", 1)


def certify(lab, name, authority=None, host="IP:127.0.0.1"):
    """Writes NAME.pem and NAME.key. Without an authority, it is one."""
    command = ["openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-subj", f"/CN={name}"]
    command += ["-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", f"{name}.key"]
    if authority:
        command += ["-CA", f"{authority}.pem", "-CAkey", f"{authority}.key"]
        command += ["-addext", "basicConstraints=CA:FALSE", "-addext", f"subjectAltName={host}"]
    lab.run(*command, "-out", f"{name}.pem")
