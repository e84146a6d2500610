"""Multicast, broadcast and addresses, between hosts made of network namespaces."""

import pytest
from hosts import Host, Switch, lan


def talker(host, link):
    """Sends the typed `n,1`, and prints what it hears in the same form."""
    ports = "inputs: { n: i32 }, outputs: { n: i32 }"
    return host.gateway(f"""
components:
  me: {{ stdio: {{}}, {ports} }}
  net: {{ {link}, envelope: text, {ports} }}
couplings: [me.n -> net.n, net.n -> me.n]
""")


def reaches(sender, receiver, number):
    sender.lab.eventually(
        lambda: sender.type_line(f"n,{number}") or f"n,{number}" in receiver.lines,
        lambda: f"{number} to cross:\n{sender.log}\n{receiver.log}",
    )


def each_hears_only_the_other(first, second, numbers=(1, 2)):
    reaches(first, second, numbers[0])
    reaches(second, first, numbers[1])
    assert (set(second.lines), set(first.lines)) == tuple({f"n,{it}"} for it in numbers)


@pytest.mark.parametrize("group", ["239.1.2.3", "[ff02::123]", "[ff15::123]"])
def test_multicast_stays_on_the_chosen_interface(lab, group):
    middle, pairs = Host(lab), []
    for index, network in enumerate(["192.0.2", "198.51.100"]):
        switch, far = Switch(lab), Host(lab)
        for number, host in enumerate([middle, far], 1):
            addresses = f"{network}.{number}/24", f"2001:db8:{index}::{number}/64"
            switch.plug(host, f"eth{index}", *addresses)
        link = f'udp: {{ listen: "{group}:5000", peer: "{group}:5000", interface: eth{index} }}'
        pairs.append((talker(middle, link), talker(far, link)))
    for numbers, pair in [((1, 2), pairs[0]), ((3, 4), pairs[1]), ((1, 2), pairs[0])]:
        each_hears_only_the_other(*pair, numbers)


def test_two_gateways_of_one_host_share_a_group(lab):
    (host,) = lan(lab, 1)
    link = "udp: { listen: 239.1.2.3:5000, peer: 239.1.2.3:5000, interface: 192.0.2.1 }"
    each_hears_only_the_other(talker(host, link), talker(host, link))


def test_broadcast(lab):
    link = "udp: { listen: 0.0.0.0:5000, peer: 192.0.2.255:5000, broadcast: true }"
    first, second, third = (talker(host, link) for host in lan(lab, 3))
    each_hears_only_the_other(first, second)
    lab.eventually(lambda: set(third.lines) == {"n,1", "n,2"})


LINKS = {
    "udp": ("udp: { listen: 192.0.2.1:5000 }", "udp: { peer: 192.0.2.1:5000 }"),
    "tcp": ("tcp: { listen: 192.0.2.1:5000 }", "tcp: { connect: 192.0.2.1:5000 }"),
    "zenoh": ("zenoh: { listen: tcp/192.0.2.1:5000 }", "zenoh: { connect: tcp/192.0.2.1:5000 }"),
    "multicast": 2 * ["udp: { listen: 239.1.2.3:5000, peer: 239.1.2.3:5000, interface: eth0 }"],
}


@pytest.mark.parametrize("kind", LINKS)
def test_the_network_comes_after_the_start(lab, kind):
    switch, hosts = Switch(lab), [Host(lab), Host(lab)]
    server, client = map(talker, hosts, LINKS[kind])
    server.wait_log("still trying")
    for number, host in enumerate(hosts, 1):
        switch.plug(host, "eth0", f"192.0.2.{number}/24")
    each_hears_only_the_other(client, server)


@pytest.mark.parametrize("kind", LINKS)
def test_hosts_without_ipv6(lab, kind):
    hosts = lan(lab, 2)
    for host in hosts:
        host.sh("echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6")
    server, client = map(talker, hosts, LINKS[kind])
    each_hears_only_the_other(client, server)


@pytest.mark.parametrize("kind", ["udp", "tcp"])
@pytest.mark.parametrize(
    ("listen", "allowed"), [("0.0.0.0", "192.0.2.2"), ("[::]", "192.0.2.2/32")]
)
def test_allow_from(lab, kind, listen, allowed):
    own, *others = lan(lab, 3)
    server = talker(own, f'{kind}: {{ listen: "{listen}:5000", allow_from: {allowed} }}')
    friend, stranger = (talker(host, LINKS[kind][1]) for host in others)
    reaches(friend, server, 1)
    lab.eventually(lambda: stranger.type_line("n,9") or server.components()["net"]["dropped"])
    server.wait_log("192.0.2.3")
    reaches(server, friend, 2)
    assert (set(server.lines), stranger.lines) == ({"n,1"}, [])
