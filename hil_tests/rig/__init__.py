"""Emulated boards that run the shipped images, with modelled chips on their I2C bus."""

from codegen.targets.boards import load_board
from hil_tests.rig.avr import Avr
from hil_tests.rig.nrf52 import Nrf52


def power_on(image, board, chips, **options):
    """`chips` are the models on the I2C bus, by address."""
    board = load_board(board)
    return (Nrf52 if board.firmware.port == "nrf52" else Avr)(image, board, chips, **options)
