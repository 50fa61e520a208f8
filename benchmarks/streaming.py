"""`inspect` and `run` on long recordings at 100 Hz: their time and their peak memory.

The recordings repeat a simulated test. Each is written to a temporary folder in turn (up to 800 MB).
"""

import tempfile
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import run_command
from results import publish

RATE_HZ = 100
START = np.datetime64("2024-01-01T00:00:00")
HOUR_S = 3600


def write_csv(path: Path, hour: np.ndarray, hours: int) -> None:
    values = [",".join(f"{x:.4f}" for x in row) for row in hour / 256]
    with path.open("w") as file:
        file.write("time (s),acc_x (g),acc_y (g),acc_z (g)\n")
        file.writelines(
            f"{row / RATE_HZ:.2f},{values[row % len(hour)]}\n" for row in range(hours * len(hour))
        )


def write_cwa(path: Path, hour: np.ndarray, hours: int) -> None:
    from hartrain.data.loggers.axivity import SECTOR

    sectors = np.zeros(len(hour) // 120 - 40, SECTOR)  # an AX3 runs a little off its setting
    for field, value in {"mark": b"AX", "length": 508, "rate": 0x4A, "packing": 0x30, "count": 120}.items():
        sectors[field] = value
    counts = hour[: 120 * len(sectors)]
    sectors["samples"] = (
        ((counts & 1023) << [0, 10, 20]).sum(axis=1).astype("<u4").view("<i2").reshape(-1, 240)
    )
    first = 120 * np.arange(len(sectors))
    second = first * HOUR_S // len(counts)
    sectors["offset"] = second * len(counts) // HOUR_S - first
    with path.open("wb") as file:
        file.write(b"MD\xfc\x03".ljust(1024))
        for index in range(hours):
            date = 24 << 26 | 1 << 22 | (1 + index // 24) << 17 | index % 24 << 12
            sectors["clock"] = date | second // 60 << 6 | second % 60
            sectors["number"] = index * len(sectors) + np.arange(len(sectors))
            words = sectors.view("<u2").reshape(-1, 256)
            sectors["checksum"] = -words[:, :-1].sum(axis=1, dtype=np.int64) & 0xFFFF
            file.write(sectors.tobytes())


def write_bin(path: Path, hour: np.ndarray, hours: int) -> None:
    pages = [
        "".join(f"{x:03X}{y:03X}{z:03X}000" for x, y, z in page)
        for page in (hour & 4095).reshape(-1, 300, 3).tolist()
    ]
    with path.open("w") as file:
        file.write("Device Identity\n" + "".join(f"{axis} gain:25600\n{axis} offset:0\n" for axis in "xyz"))
        for number in range(hours * len(pages)):
            time = str(START + 3 * number).replace("T", " ")
            file.write(f"Recorded Data\nSequence Number:{number}\nPage Time:{time}:000\n")
            file.write(f"Measurement Frequency:{RATE_HZ}\n{pages[number % len(pages)]}\n")


def write_gt3x(path: Path, hour: np.ndarray, hours: int) -> None:
    records = np.zeros(
        HOUR_S, [("type", "S2"), ("time", "<u4"), ("size", "<u2"), ("xyz", "<i2", 300), ("xor", "u1")]
    )
    records["type"], records["size"], records["xyz"] = b"\x1e\x1a", 600, hour.reshape(HOUR_S, -1)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("info.txt", f"Sample Rate: {RATE_HZ}\nAcceleration Scale: 256\n")
        with archive.open("log.bin", "w") as file:
            for index in range(hours):
                records["time"] = START.astype(int) + index * HOUR_S + np.arange(HOUR_S)
                records["xor"] = ~np.bitwise_xor.reduce(
                    records.view("u1").reshape(HOUR_S, -1)[:, :-1], axis=1
                )
                file.write(records.tobytes())


def write(writer, path: Path, sample: Path, hours: int) -> None:
    values = np.loadtxt(sample, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    counts = np.clip(np.round(values * 256), -512, 511).astype(np.int64)
    writer(path, np.resize(counts, (HOUR_S * RATE_HZ, 3)), hours)


FORMATS = {
    "CSV": (write_csv, "long.csv", 24),
    "Axivity `.cwa`": (write_cwa, "long.cwa", 168),
    "GENEActiv `.bin`": (write_bin, "long.bin", 168),
    "ActiGraph `.gt3x`": (write_gt3x, "long.gt3x", 168),
}


def main() -> None:
    rows = []
    # Another process writes, because a command's peak memory starts from that of this one.
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as other:
        folder = Path(name)
        model, output, sample = folder / "model.json", folder / "out.csv", folder / "data/s01/run1.csv"
        run_command(
            "simulate", "activity", "-o", folder / "data", "--subjects", 3, "--set", f"rate_hz={RATE_HZ}"
        )
        run_command("train", "activity", "--data", folder / "data", "-o", model, "--jobs", 1)
        run_command("run", model, sample, "-o", output)  # compiles the reference's loops, once
        for title, (writer, file, hours) in FORMATS.items():
            path = folder / file
            other.submit(write, writer, path, sample, hours // 8).result()
            _, _, short_mb = run_command("run", model, path, "-o", output)
            other.submit(write, writer, path, sample, hours).result()
            _, inspect_s, _ = run_command("inspect", path)
            _, run_s, run_mb = run_command("run", model, path, "-o", output)
            rows.append([title, hours, inspect_s, run_s, run_mb, short_mb])
            path.unlink()
    publish(
        "Streaming long recordings",
        ["Format", "Hours", "`inspect` (s)", "`run` (s)", "`run` (MB)", "An eighth as long (MB)"],
        rows,
        "Simulated recordings at 100 Hz, in CPU seconds of one core and peak memory. "
        "`run` plays the `activity` model and writes its CSV.",
    )


if __name__ == "__main__":
    main()
