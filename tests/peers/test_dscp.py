"""What the kernel sees of a coupling's priority."""

import socket


def test_a_couplings_priority_marks_its_datagrams(lab):
    with socket.socket(type=socket.SOCK_DGRAM) as tool:
        tool.bind(("127.0.0.1", 0))
        tool.settimeout(30)
        tool.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
        gateway = lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ urgent: i32, plain: i32, bulk: i32 }} }}
  tool: {{ udp: {{ peer: 127.0.0.1:{tool.getsockname()[1]} }}, inputs: {{ y: i32 }} }}
couplings:
  - {{ from: me.urgent, to: tool.y, priority: real_time }}
  - {{ from: me.bulk, to: tool.y, priority: background }}
  - me.plain -> tool.y
""")
        for port, dscp in [("urgent", 46), ("plain", 0), ("bulk", 8)]:
            gateway.type_line(f"{port},1")
            _, [(_, _, tos)], _, _ = tool.recvmsg(64, 64)
            assert tos[0] >> 2 == dscp
