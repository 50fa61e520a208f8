"""The known devices and apps: how each one's files are recognised, and what its format leaves unsaid."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from codegen.errors import InputError
from hartrain.data.parsing.layout import Layout


@dataclass(frozen=True)
class Device:
    name: str = ""
    # Its signature: expressions that must all be found, in any letter case.
    headers: str = ""  # in the headings, joined by commas, without spaces
    preamble: str = ""  # in the lines above the first row
    row: str = ""  # in the first row, joined by commas
    file: str = ""  # in the file's name
    # What follows from it.
    refusal: str = ""
    caution: str = ""
    columns: Sequence[str] = ()  # the headings of a file that has none
    renames: Mapping[str, str] = field(default_factory=dict)  # an expression in a heading, and what it means
    units: Mapping[str, str] = field(default_factory=dict)  # by sensor
    ticks: Sequence[str] = ()  # the units that its time may be in, the usual one first
    fastest_hz: float = 3200
    rate_hz: float | None = None

    def meaning(self, header: str) -> str:
        for pattern, replacement in self.renames.items():
            header = re.sub(pattern, replacement, header, flags=re.IGNORECASE)
        return header


_COUNTS = "holds activity counts for each {epoch}, not raw acceleration; export the raw data instead"
_SUMMARY = "holds a summary of each epoch, not raw acceleration; export the raw data instead"
_ACTIGRAPH, _GENEACTIV = r"actigraph[\s\S]*serial number", r"device type\W*geneactiv"
_EPOCH = r"epoch period.*?\b(?!0?0:00:00)(\d\d?):(\d\d):(\d\d)"
_XYZ = ("acc_x", "acc_y", "acc_z")
_RADIANS = {"gyro": "rad/s", "roll": "rad", "pitch": "rad", "yaw": "rad"}
_ANDROID = {"acc": "m/s2", "linear": "m/s2", "gravity": "m/s2", "gyro": "rad/s", "mag": "ut"}
_XSENS = {"acc": "m/s2", "linear": "m/s2", "mag": "a.u.", "roll": "deg", "pitch": "deg", "yaw": "deg"}
_LOGGER_MOTION = {"^acceleration": "linear acceleration "}

# The first that fits is taken.
DEVICES = (
    Device("ActiGraph", headers=r"\baxis1\b.*\b(steps|vectormagnitude|vm)\b", refusal=_COUNTS),
    Device("ActiGraph", preamble=_EPOCH, refusal=_COUNTS),
    Device("ActiGraph", preamble=_ACTIGRAPH, units={"acc": "g", "gyro": "deg/s"}),
    Device("GENEActiv", preamble=_GENEACTIV, row=r"^([^,]*,){11}[^,]", refusal=_SUMMARY),
    Device(
        "GENEActiv",
        preamble=_GENEACTIV,
        columns=("time", *_XYZ, "light", "button", "temperature"),
        units={"acc": "g"},
    ),
    Device(
        "Empatica E4",
        headers="^,,$",
        preamble=r"\A\W*\d.{8,}\n\W*32\b.*\Z",
        row=r"^-?\d+([.,]0*)?,-?\d+([.,]0*)?,-?\d+([.,]0*)?$",
        columns=[f"{name} (1/64 g)" for name in _XYZ],
    ),
    Device(
        "Xsens",
        headers=r"\b((packet)?counter|sampletimefine)\b",
        preamble=r"(?m)^//|\t",
        units=_XSENS | {"gyro": "rad/s"},
        ticks=("100us",),
    ),
    Device(
        "Xsens DOT",
        headers=r"\bsampletimefine\b",
        units=_XSENS | {"gyro": "deg/s"},
        ticks=("us", "100us"),
        fastest_hz=120,
    ),
    Device("Xsens", headers=r"\bpacketcounter\b", units=_XSENS | {"gyro": "rad/s"}),
    Device(
        "Sensor Logger",
        headers="seconds_?elapsed.*accelerationx",
        file="headphone",
        renames=_LOGGER_MOTION,
        units=_RADIANS | {"linear": "g"},
        caution="with Standardise Units & Frames on, its acceleration needs reading.units.acc=m/s2",
    ),
    # A watch's acceleration is in the unit of the gravity beside it, which a setting of the app chooses.
    Device(
        "Sensor Logger",
        headers="^(?=.*seconds_?elapsed)(?=.*,accelerationx)(?=.*,gravityx)",
        renames=_LOGGER_MOTION,
        units=_RADIANS,
    ),
    Device(
        "Sensor Logger",
        headers="seconds_?elapsed,[xyz],[xyz],[xyz]",
        file="^(?!.*(total|uncalibrated|grav|gyr|mag)).*acc",
        renames={"^([xyz])$": r"linear acceleration \1"},
        units=_ANDROID,
    ),
    Device("Sensor Logger", headers="seconds_?elapsed", units=_ANDROID | _RADIANS),
    Device(
        "Core Motion",
        headers=r"user_?acceleration[._]?x",
        units=_RADIANS | {"linear": "g", "gravity": "g"},
    ),
    Device(
        "Physics Toolbox",
        headers=r"\bgfx\b|^time,wx,wy,wz",
        renames={r"^gf([xyz])\b": r"acc \1", r"^a([xyz])\b": r"linear acceleration \1"},
        units=_ANDROID | {"acc": "g"},
    ),
    Device(
        "ROS",  # its linear acceleration has gravity
        headers=r"linear_acceleration\.x|angular_velocity.*linear_acceleration",
        renames={r".*linear_acceleration": "acc", r".*angular_velocity": "gyro"},
        units={"acc": "m/s2", "gyro": "rad/s"},
    ),
    Device(
        "Shimmer",  # of its two accelerometers, the one of wide range does not clip
        headers=r"shimmer_|accel_(ln|wr)_x",
        renames={r"^shimmer_[0-9a-f]{4}_": "", "accel_wr": "accel", "timestampsync": "timestamp"},
    ),
    Device(
        "Yost 3-Space",
        headers="chiptimeus|(raw|corrected)gyrox.*(raw|corrected)compassx",
        renames={r".*%\w+\((.*?)\).*": r"\1", "chip ?time ?us": "time (us)", "^corrected": ""},
        units={"acc": "g", "gyro": "rad/s", "mag": "gauss"},
    ),
    Device(
        "WISDM",
        headers="^,{5}$",
        file=r"^data_\d{4}_(accel|gyro)_(phone|watch)",
        columns=("subject", "label", "time (ns)", "x", "y", "z"),
        units=_ANDROID,
    ),
    Device(
        "SisFall",
        headers="^,{8}$",
        file=r"^[df]\d\d_s[ae]\d\d_r\d\d\.",
        columns=[f"{name} (1/256 g)" for name in _XYZ] + [f"gyro_{axis} (4000/65536 dps)" for axis in "xyz"],
        rate_hz=200,
    ),
)


def recognise(layout: Layout, file_name: str, place: str) -> Device:
    """The device that wrote a file, or one without a name."""
    texts = {
        "headers": ",".join(layout.headers).replace(" ", ""),
        "preamble": "\n".join(line[:500] for line in layout.preamble).strip(),
        "row": ",".join(cell.replace(",", ".") for cell in layout.first_row),
        "file": file_name,
    }
    for device in DEVICES:
        if all(re.search(getattr(device, key), text, re.IGNORECASE) for key, text in texts.items()):
            if device.refusal:
                raise InputError(f"{place}: {device.refusal.format(epoch=_epoch(texts['preamble']))}")
            return device
    return Device()


def _epoch(preamble: str) -> str:
    match = re.search(_EPOCH, preamble, re.IGNORECASE)
    return f"{3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])} s" if match else "epoch"
