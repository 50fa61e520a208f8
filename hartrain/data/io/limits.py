"""Limits on what is read, far above real use. A week at 100 Hz is 60 million rows and about 3 GB of text."""

MAX_FILE_BYTES = 32 << 30  # on disk, and again once unpacked
MAX_WHOLE_BYTES = 1 << 30  # of one file of a public set, or a zip inside a zip
MAX_JSON_OUTLINE_BYTES = 8 << 20  # of a JSON file without its samples, which stream
MAX_WORKBOOK_TEXT_BYTES = 128 << 20  # a full sheet with a different text in each row has about 50 MB
MAX_SHEET_ROWS = 1 << 20
MAX_LINE_BYTES = 1 << 16
MAX_COLUMNS = 1024
MAX_LABELS = 100_000  # different texts in one recording, where each blend is one
MAX_FILES = 200_000  # in one archive or folder

# Sensor data packs about 5 to 1, and a sleeping sensor's repeated row 400 to 1.
MAX_PACKING_RATIO = 500
ANY_RATIO_BYTES = 32 << 20


def unpacked_limit(packed_bytes: int) -> int:
    return min(MAX_FILE_BYTES, ANY_RATIO_BYTES + MAX_PACKING_RATIO * packed_bytes)
