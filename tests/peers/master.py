"""A pymodbus client that uses each function on unit 17, and prints what it gets.

Usage: master.py URL [CERT KEY]

With TLS, both ends present the same certificate.
"""

import ssl
import sys
from urllib.parse import urlsplit

from pymodbus import FramerType
from pymodbus.client import (
    ModbusBaseSyncClient,
    ModbusSerialClient,
    ModbusTcpClient,
    ModbusTlsClient,
    ModbusUdpClient,
)
from pymodbus.framer import FramerRTU
from pymodbus.pdu.file_message import FileRecord

UNIT = 17
TIMEOUT = 20


def client_for(url: str, files: list[str]) -> ModbusBaseSyncClient:
    """The client that the URL's scheme calls for."""
    parts = urlsplit(url)
    host, port = parts.hostname or "", parts.port or 0
    framers = {"rtu": FramerType.RTU, "ascii": FramerType.ASCII}
    framer = framers.get(parts.scheme.removesuffix("+tcp"), FramerType.SOCKET)
    if parts.scheme in framers:
        return ModbusSerialClient(parts.path, framer=framer, timeout=TIMEOUT)
    if parts.scheme == "udp":
        return ModbusUdpClient(host, port=port, timeout=TIMEOUT)
    if parts.scheme == "tls":
        context = ssl.create_default_context(cafile=files[0])
        context.load_cert_chain(files[0], files[1])
        context.check_hostname = False  # pymodbus does not pass the host's name on
        return ModbusTlsClient(host, port=port, sslctx=context, timeout=TIMEOUT)
    return ModbusTcpClient(host, port=port, framer=framer, timeout=TIMEOUT)


def exercise(client: ModbusBaseSyncClient) -> None:
    """Prints a line for each function code."""
    client.write_registers(1, [0x1234], device_id=UNIT)
    print("03", client.read_holding_registers(0, count=2, device_id=UNIT).registers)
    print("83", client.read_holding_registers(9, device_id=UNIT).exception_code)
    print("07", client.read_exception_status(device_id=UNIT).status)
    print("0B", client.diag_get_comm_event_counter(device_id=UNIT).count)
    log = vars(client.diag_get_comm_event_log(device_id=UNIT))
    print("0C", log["event_count"], log["message_count"], log["events"])
    client.write_file_record([FileRecord(4, 2, b"\x06\xaf")], device_id=UNIT)
    spans = [FileRecord(4, 1, record_length=4), FileRecord(3, 9, record_length=2)]
    records = vars(client.read_file_record(spans, device_id=UNIT))["records"]
    print("14", *(record.record_data.hex() for record in records))
    # On RTU, pymodbus takes this reply to be two bytes shorter than it is.
    if not isinstance(client.framer, FramerRTU):
        queue = client.read_fifo_queue(address=0x04DE, device_id=UNIT)
        print("18", vars(queue)["values"])


if __name__ == "__main__":
    if len(sys.argv) not in (2, 4):
        sys.exit(__doc__)
    with client_for(sys.argv[1], sys.argv[2:]) as connected:
        exercise(connected)
