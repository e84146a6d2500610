"""Joins Python programs and simulators to a devsgw gateway."""

from devsgw.client import Client, Event, Layout, Picture, Port, PortType, TcpClient, UdpClient

__all__ = ["Client", "Event", "Layout", "Picture", "Port", "PortType", "TcpClient", "UdpClient"]
