"""As much of BlueZ's D-Bus interface as one adapter and one Low Energy device need.

Its argument describes the device, in JSON. It prints what the device is asked to do, and obeys
`notify UUID HEX`, `drop`, `plug`, `power` and `refuse HEX`, one a line. With `wire`, the device
is a serial bridge to that TCP address.
"""

import json
import os
import socket
import sys

import dbus
import dbus.service
from dbus.mainloop.glib import DBusGMainLoop
from gi.repository import GLib

ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
CHARACTERISTIC, PROPERTIES = "org.bluez.GattCharacteristic1", "org.freedesktop.DBus.Properties"
spec = json.loads(sys.argv[1])
packet_size = spec["mtu"] - 3
bus = dbus.SystemBus(mainloop=DBusGMainLoop())
objects, characteristics = {}, {}


def refuse(why):
    raise dbus.DBusException(why, name="org.bluez.Error.Failed")


class Node(dbus.service.Object):
    def __init__(self, path, interface, **properties):
        super().__init__(bus, path)
        self.path, self.interface, self.properties = path, interface, properties
        objects[path] = {interface: properties}

    def change(self, **properties):
        self.properties.update(properties)
        self.PropertiesChanged(self.interface, properties, [])

    @dbus.service.method(PROPERTIES, "ss", "v")
    def Get(self, _interface, name):
        return self.properties[name]

    @dbus.service.method(PROPERTIES, "s", "a{sv}")
    def GetAll(self, _interface):
        return self.properties

    @dbus.service.method(PROPERTIES, "ssv")
    def Set(self, _interface, name, value):
        self.change(**{name: value})

    @dbus.service.signal(PROPERTIES, "sa{sv}as")
    def PropertiesChanged(self, interface, changed, invalidated):
        pass


class Root(dbus.service.Object):
    @dbus.service.method("org.freedesktop.DBus.ObjectManager", "", "a{oa{sa{sv}}}")
    def GetManagedObjects(self):
        return objects if spec["plugged"] else {}


class Adapter(Node):
    @dbus.service.method(ADAPTER, "a{sv}")
    def SetDiscoveryFilter(self, _filter):
        pass

    @dbus.service.method(ADAPTER)
    def StartDiscovery(self):
        self.change(Discovering=True)

    @dbus.service.method(ADAPTER)
    def StopDiscovery(self):
        self.change(Discovering=False)


class Device(Node):
    @dbus.service.method(DEVICE)
    def Connect(self):
        if not spec["in_reach"]:
            refuse("le-connection-abort-by-local")
        print("connected")
        self.change(Connected=True, ServicesResolved=True)

    @dbus.service.method(DEVICE)
    def Disconnect(self):
        print("disconnected")
        for characteristic in characteristics.values():
            characteristic.properties["Notifying"] = False
        self.change(Connected=False, ServicesResolved=False)


class Characteristic(Node):
    @dbus.service.method(CHARACTERISTIC, "aya{sv}", byte_arrays=True)
    def WriteValue(self, value, options):
        answered = options["type"] == "request"
        if not device.properties["Connected"]:
            refuse("Not connected")
        if ("write" if answered else "write-without-response") not in self.properties["Flags"]:
            refuse("Operation is not supported")
        if len(value) > (512 if answered else packet_size):
            refuse("Failed to initiate write")
        if value.hex() == spec.get("refused"):
            refuse("Operation failed with ATT error: 0x0e")
        print("write", self.properties["UUID"][4:8], value.hex())
        if "wire" in spec:
            wire.sendall(value)

    @dbus.service.method(CHARACTERISTIC)
    def StartNotify(self):
        self.change(Notifying=True)

    def notify(self, value):
        self.change(Value=dbus.ByteArray(value))


def from_wire(*_):
    data = wire.recv(packet_size)
    for characteristic in characteristics.values():
        if characteristic.properties["Notifying"]:
            characteristic.notify(data)
    return bool(data)


def obey(*_):
    text = os.read(0, 1 << 16).decode()
    for line in text.splitlines():
        match line.split():
            case ["notify", uuid, value]:
                characteristics[uuid].notify(bytes.fromhex(value))
            case ["drop"]:
                device.Disconnect()
            case ["refuse", value]:
                spec["refused"] = value
                print("refusing")
            case ["plug"]:
                spec["plugged"] = True
            case ["power"]:
                adapter.change(Powered=True)
    return bool(text)


root = Root(bus, "/")
adapter = Adapter(
    "/org/bluez/hci0",
    ADAPTER,
    Address="00:AA:01:00:00:00",
    AddressType="public",
    Name="host",
    Alias="host",
    Modalias="usb:v1D6Bp0246d0542",
    Powered=spec["powered"],
    Discovering=False,
)
flags = ["Paired", "Bonded", "Connected", "ServicesResolved", "Trusted", "Blocked", "LegacyPairing"]
device = Device(
    f"{adapter.path}/dev_{spec['address'].replace(':', '_')}",
    DEVICE,
    Address=spec["address"],
    AddressType="public",
    Name=spec["name"],
    Alias="renamed by its owner",
    RSSI=dbus.Int16(-60),
    UUIDs=[spec["service"]],
    **dict.fromkeys(flags, False),
)
service = Node(
    f"{device.path}/service0001", "org.bluez.GattService1", UUID=spec["service"], Primary=True
)
for handle, (uuid, able) in enumerate(spec["characteristics"].items(), 2):
    characteristics[uuid[4:8]] = Characteristic(
        f"{service.path}/char{handle:04x}",
        CHARACTERISTIC,
        UUID=uuid,
        Flags=able.split(),
        MTU=dbus.UInt16(spec["mtu"]),
        Notifying=False,
    )
if "wire" in spec:
    wire = socket.create_connection(tuple(spec["wire"].split(":")))
    wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    GLib.io_add_watch(wire.fileno(), GLib.PRIORITY_DEFAULT, GLib.IO_IN, from_wire)
GLib.io_add_watch(0, GLib.PRIORITY_DEFAULT, GLib.IO_IN, obey)
name = dbus.service.BusName("org.bluez", bus)
print("ready", file=sys.stderr)
GLib.MainLoop().run()
