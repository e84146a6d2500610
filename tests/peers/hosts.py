"""Hosts made of network namespaces. They reach only each other, and end with the test."""


class Host:
    def __init__(self, lab):
        self.lab = lab
        holder = lab.spawn("unshare", "--net", "sh", "-c", "echo made; exec cat")
        holder.wait_output("made")
        self.pid = holder.popen.pid
        self.inside = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]
        self.sh("ip link set lo up; echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad")

    def sh(self, script):
        return self.lab.run(*self.inside, "sh", "-ec", script)

    def gateway(self, yaml):
        file = self.lab.write(f"{self.pid}-{len(self.lab.processes)}.yaml", f"version: 1\n{yaml}")
        gateway = self.lab.spawn(*self.inside, self.lab.devsgw, "run", file)
        gateway.wait_log("ready")
        return gateway

    def lose(self, percent):
        """Drops this share of the packets that come or go, the loopback's aside."""
        self.sh("nft flush ruleset; nft add table inet faults")
        chance = "" if percent == 100 else f"numgen random mod 100 '<' {percent}"
        for hook, way in [("input", "iifname"), ("output", "oifname")] if percent else []:
            self.sh(f"""
                nft add chain inet faults {hook} '{{ type filter hook {hook} priority 0; }}'
                nft add rule inet faults {hook} {way} != lo {chance} drop""")


class Switch(Host):
    def __init__(self, lab):
        super().__init__(lab)
        self.sh("ip link add switch up type bridge mcast_snooping 0")

    def plug(self, host, interface, *addresses):
        port = f"to{host.pid}"
        self.sh(f"""
            ip link add {port} up master switch type veth peer name {interface} netns {host.pid}""")
        host.sh(f"ip link set {interface} up")
        for address in addresses:
            host.sh(f"ip address add {address} dev {interface}")
        return host


def lan(lab, count):
    """Hosts on one switch, from 192.0.2.1 up."""
    switch = Switch(lab)
    return [switch.plug(Host(lab), "eth0", f"192.0.2.{n + 1}/24") for n in range(count)]
