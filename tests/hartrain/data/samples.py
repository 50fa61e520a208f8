"""Small made-up recordings for the reader's tests."""

import numpy as np

from hartrain.data.labels import Labels
from hartrain.data.reader import open_recording
from hartrain.data.recording import Recording

G = 9.80665
ACC = ("acc_x", "acc_y", "acc_z")


def motion(time):
    """Samples x 3 in g. The axes differ in sign and size, so that no mix-up passes."""
    time = np.asarray(time)[:, None]
    return np.array([0.2, -0.5, 0.84]) + 0.1 * np.sin(2 * np.pi * np.array([1.13, 0.71, 1.87]) * time + 0.4)


def lines(heading, *columns, separator=","):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return [heading] * bool(heading) + [separator.join(map(str, row)) for row in rows]


def plain(time, values=None):
    values = motion(time) if values is None else values
    return lines("time (s),acc_x (g),acc_y (g),acc_z (g)", np.round(time, 6), *values.round(5).T)


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else ("\n".join(content) + "\n").encode())
    return path


def read(path, options=None):
    """The recording, and the text of all notes on it."""
    with open_recording(path, options) as reading:
        return reading.whole(), "\n".join(note.text for note in reading.diagnostics.all())


def acceleration(recording, side=""):
    return np.column_stack([recording.channels[side + name] for name in ACC])


def assert_motion(recording, time, tolerance=1e-4):
    np.testing.assert_allclose(recording.time - recording.time[0], time - time[0], atol=1e-5)
    np.testing.assert_allclose(acceleration(recording), motion(time), atol=tolerance)


def recording_of(time, **channels):
    return Recording(np.asarray(time, float), channels, Labels.constant("", len(time)))
