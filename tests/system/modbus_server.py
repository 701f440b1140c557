"""A real pymodbus device at address 7, on the port that the command line names.

Register N of each table holds 100 + N, and every bit is set.
"""
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartSerialServer

try:
    from pymodbus import FramerType
    FRAMER = FramerType.RTU
except ImportError:
    from pymodbus.transaction import ModbusRtuFramer
    FRAMER = ModbusRtuFramer


def table(values: list) -> ModbusSequentialDataBlock:
    """pymodbus counts from 1."""
    return ModbusSequentialDataBlock(1, values)


if __name__ == "__main__":
    words = list(range(100, 200))
    device = ModbusSlaveContext(hr=table(words), ir=table(words), co=table([True] * 100),
                                di=table([True] * 100))
    StartSerialServer(context=ModbusServerContext({7: device}, single=False), framer=FRAMER,
                      port=sys.argv[1], baudrate=9600)
