"""A pymodbus server that holds literal Acuvim II words, as unit 17.

Usage: acuvim_ii.py tcp|udp|rtu|ascii|rtu+tcp|ascii+tcp
       acuvim_ii.py tls CERT KEY

It prints the URL to connect to, and serves until its standard input closes. With TLS, a
master must present the same certificate.
"""

import asyncio
import os
import ssl
import sys
import tty

from pymodbus import FramerType
from pymodbus.pdu.device import ModbusControlBlock
from pymodbus.pdu.events import EnteredListenModeEvent
from pymodbus.server import (
    ModbusBaseServer,
    ModbusSerialServer,
    ModbusTcpServer,
    ModbusTlsServer,
    ModbusUdpServer,
)
from pymodbus.simulator import DataType, SimData, SimDevice

UNIT = 17
BAUD = 19200
ANY_PORT = ("127.0.0.1", 0)

FRAMERS: dict[str, FramerType] = {
    "tcp": FramerType.SOCKET,
    "udp": FramerType.SOCKET,
    "tls": FramerType.TLS,
    "rtu": FramerType.RTU,
    "rtu+tcp": FramerType.RTU,
    "ascii": FramerType.ASCII,
    "ascii+tcp": FramerType.ASCII,
}

WORDS: dict[int, str] = {
    0x1000: "0000 0011 4B00 0000 0000",  # password, unit 17, 19200 baud, 3LN, 3CT
    0x1005: "0001 ADB0 044C 0258 0005",  # 11000.0 V / 110.0 V, 600 A / 5 A
    0x100A: "0001 0001 0001 000F 0001",  # pulse constants, backlight, 15 min sliding
    0x100F: "0000 0000 0000 0000 0000 0000 0000 0000 0000 0000",
    0x1019: "0001 0000 0000 0000 0000",  # energy and floats are both secondary
    0x4000: "4248 0000",  # 50 Hz
    0x4002: "427E 0000 427D 0000 427F 0000 427E 0000",  # 63.5, 63.25, 63.75 V
    0x400A: "42DC 0000 42DB 0000 42DD 0000 42DC 0000",  # 110, 109.5, 110.5 V
    0x4012: "4020 0000 4010 0000 4030 0000 4020 0000 3E00 0000",  # 2.5, 2.25, 2.75 A
    0x401C: "4316 0000 C302 0000 4320 0000 4334 0000",  # 150, -130, 160; 180 W
    0x4024: "4248 0000 425C 0000 C270 0000 4234 0000",  # 50, 55, -60; 45 var
    0x402C: "431E 0000 430D 0000 432B 0000 43EB 0000",  # 158, 141, 171; 470 VA
    0x4034: "3F70 0000 BF60 0000 3F40 0000 3F00 0000",  # 0.9375, -0.875, 0.75; 0.5
    0x403C: "3C00 0000 3D80 0000 4298 0000",  # unbalances, load nature L
    0x4042: "432F 0000 4230 0000 43E6 0000",  # demands
    0x4048: "0001 E240 0000 0315 0001 0001 0000 002A",  # 123456, 789 Wh; 65537, 42 varh
    0x4050: "0001 E555 0001 DF2B 0001 002B 0000 FFD7",  # totals and nets
    0x4058: "0003 0D40",  # 200000 VAh
}


def meter() -> SimDevice:
    """The device. Any address that is not listed gets exception 02."""
    blocks = [
        SimData(
            address,
            values=[int(word, 16) for word in words.split()],
            datatype=DataType.REGISTERS,
        )
        for address, words in WORDS.items()
    ]
    return SimDevice(UNIT, simdata=blocks)


def null_modem() -> tuple[str, str]:
    """Joins two pseudo-terminals, and returns the paths of their ends."""
    (left, left_end), (right, right_end) = os.openpty(), os.openpty()
    tty.setraw(left_end)
    tty.setraw(right_end)
    loop = asyncio.get_running_loop()
    loop.add_reader(left, lambda: os.write(right, os.read(left, 4096)))
    loop.add_reader(right, lambda: os.write(left, os.read(right, 4096)))
    return os.ttyname(left_end), os.ttyname(right_end)


def on_socket(scheme: str, files: list[str]) -> ModbusBaseServer:
    """A server for a free loopback port."""
    if scheme == "udp":
        return ModbusUdpServer(meter(), address=ANY_PORT)
    if scheme == "tls":
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(files[0], files[1])
        context.load_verify_locations(files[0])
        context.verify_mode = ssl.CERT_REQUIRED
        return ModbusTlsServer(meter(), address=ANY_PORT, sslctx=context)
    return ModbusTcpServer(meter(), address=ANY_PORT, framer=FRAMERS[scheme])


def port_of(transport: object) -> int:
    """The port that was chosen."""
    if isinstance(transport, asyncio.Server):
        return int(transport.sockets[0].getsockname()[1])
    assert isinstance(transport, asyncio.BaseTransport)
    return int(transport.get_extra_info("sockname")[1])


async def start(scheme: str, files: list[str]) -> tuple[ModbusBaseServer, str]:
    """Answers on one end of a null modem, or on a socket."""
    server: ModbusBaseServer
    if scheme in ("rtu", "ascii"):
        near, far = null_modem()
        framer = FRAMERS[scheme]
        server = ModbusSerialServer(meter(), port=near, baudrate=BAUD, framer=framer)
        await server.serve_forever(background=True)
        return server, f"{scheme}://{far}?baud={BAUD}"
    server = on_socket(scheme, files)
    await server.serve_forever(background=True)
    return server, f"{scheme}://127.0.0.1:{port_of(server.transport)}"


async def serve(scheme: str, files: list[str]) -> None:
    """Serves for as long as the process that started this one lives."""
    control = ModbusControlBlock()
    control.addEvent(EnteredListenModeEvent())
    control.Counter.Event = 0  # any other count overflows its reply to function 07
    control.Counter.BusMessage = 289
    server, url = await start(scheme, files)
    print(url, flush=True)
    await asyncio.to_thread(sys.stdin.read)
    server.close()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in FRAMERS:
        sys.exit(__doc__)
    asyncio.run(serve(sys.argv[1], sys.argv[2:]))
