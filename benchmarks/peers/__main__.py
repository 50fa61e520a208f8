"""hartrain beside emlearn, m2cgen, micromlgen and CMSIS-DSP, on emulated boards.

    python benchmarks/peers [CONTEST...]

It needs Arm GCC with newlib, QEMU, AVR GCC and simavr. The peers, the trained models and the results of
unchanged C are kept in build/peers: delete that to start afresh.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

from install import install

install()

from compare import CONTESTS, compare  # noqa: E402

if unknown := set(sys.argv[1:]) - set(CONTESTS):
    sys.exit(f"there is no contest {min(unknown)!r}: choose from {', '.join(CONTESTS)}")
for name in sys.argv[1:] or CONTESTS:
    compare(name)
