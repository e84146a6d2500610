"""Joins Python programs and simulators to a devsgw gateway."""

from devsgw.client import Client, Event, Layout, Port, PortType, TcpClient, UdpClient

__all__ = ["Client", "Event", "Layout", "Port", "PortType", "TcpClient", "UdpClient"]
