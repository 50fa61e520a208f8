"""The product's emulated nRF52, with the rig's ways to drive it."""

from importlib.util import find_spec
from itertools import count

from codegen.emulation import nrf52
from hil_tests.rig.board import EmulatedBoard
from tests.support import missing

_DEVICE_IDS = count(0x1001)


class Nrf52(nrf52.Nrf52, EmulatedBoard):
    def __init__(self, image, board, chips, factory=None, **options):
        if not find_spec("unicorn"):
            missing("needs the emulate extra")
        factory = {"FICR_DEVICEID_0": next(_DEVICE_IDS), **(factory or {})}
        nrf52.Nrf52.__init__(self, image, board, chips, factory=factory, **options)
        EmulatedBoard.__init__(self)
        self.is_bus_stuck = False

    @property
    def asleep_us(self):
        return self.processor.asleep_us

    def _run_until(self, moment):
        grounded = {self.pins.button: self.is_button_down, self.pins.sda: self.is_bus_stuck}
        for pin, is_low in (grounded | {self.pins.worn: self.is_worn_pin_low}).items():
            if pin is not None:
                self.drive(pin, False if is_low else None)
        self.advance_to(moment)
        self._sent += bytes(what for _, what in self.sent if not isinstance(what, bool))
        self.sent.clear()
