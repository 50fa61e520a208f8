"""The peers, fetched by pip into build/peers. None of their code is part of this project."""

import subprocess
import sys
import tarfile

from common import ROOT

FOLDER = ROOT / "build" / "peers"
GENERATORS = {"emlearn": "0.23.2", "m2cgen": "0.10.0", "micromlgen": "1.1.28"}
CMSIS_DSP_VERSION = "1.10.3"
SITE = FOLDER / "site"
CMSIS_DSP = FOLDER / f"cmsisdsp-{CMSIS_DSP_VERSION}"


def install() -> None:
    """Also makes the generators importable."""
    for name, version in GENERATORS.items():
        if not (SITE / f"{name}-{version}.dist-info").exists():
            _pip("install", "--upgrade", "--target", SITE, f"{name}=={version}")
    if not CMSIS_DSP.exists():
        # Only the source distribution holds the C.
        _pip("download", "--no-binary", "cmsisdsp", "--dest", FOLDER, f"cmsisdsp=={CMSIS_DSP_VERSION}")
        with tarfile.open(f"{CMSIS_DSP}.tar.gz") as archive:
            archive.extractall(FOLDER, filter="data")
    sys.path.append(str(SITE))


def _pip(command, *arguments) -> None:
    subprocess.run([sys.executable, "-m", "pip", command, "--quiet", "--no-deps", *arguments], check=True)
