"""hartrain beside emlearn, m2cgen, micromlgen and CMSIS-DSP, on emulated boards.

    python benchmarks/peers [only=CONTEST,...]

It needs Arm GCC with newlib, QEMU, AVR GCC and simavr. The peers, the trained models and the runs are kept in
build/peers, each under a digest of the source that made it.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

from install import install

install()

from compare import CONTESTS, compare  # noqa: E402

names = sys.argv[1].removeprefix("only=").split(",") if sys.argv[1:] else list(CONTESTS)
if sys.argv[2:] or not set(names) <= set(CONTESTS) or not all("=" in each for each in sys.argv[1:]):
    sys.exit(f"usage: python benchmarks/peers [only={','.join(CONTESTS)}]")
compare(names)
