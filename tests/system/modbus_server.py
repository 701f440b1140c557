"""A real pymodbus device at address 7, for the arguments PORT [rtu|ascii|tcp].

A PORT that is a number is a TCP port on loopback. Register N of each table holds 100 + N,
and every bit is set.
"""
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartSerialServer, StartTcpServer

try:
    from pymodbus import FramerType
    FRAMERS = {"rtu": FramerType.RTU, "ascii": FramerType.ASCII, "tcp": FramerType.SOCKET}
except ImportError:
    from pymodbus.transaction import ModbusAsciiFramer, ModbusRtuFramer, ModbusSocketFramer
    FRAMERS = {"rtu": ModbusRtuFramer, "ascii": ModbusAsciiFramer, "tcp": ModbusSocketFramer}


def table(values: list) -> ModbusSequentialDataBlock:
    """pymodbus counts from 1."""
    return ModbusSequentialDataBlock(1, values)


if __name__ == "__main__":
    words = list(range(100, 200))
    device = ModbusSlaveContext(hr=table(words), ir=table(words), co=table([True] * 100),
                                di=table([True] * 100))
    context = ModbusServerContext({7: device}, single=False)
    port, framer = sys.argv[1], FRAMERS[(sys.argv[2:] or ["rtu"])[0]]
    if port.isdigit():
        StartTcpServer(context=context, framer=framer, address=("127.0.0.1", int(port)))
    else:
        StartSerialServer(context=context, framer=framer, port=port, baudrate=9600)
