import re
from dataclasses import replace

from hartrain.cli import options


def command(
    data: options.Data,
    output: options.OutputDir,
    assignments: options.Assignments = None,
    force: options.Force = False,
) -> None:
    """Reduce raw days on both wrists to epochs: how much each wrist moves in each 10 s."""
    from hartrain._support.progress import log
    from hartrain._support.settings import changed, parse_assignments
    from hartrain.data.epochs import to_epochs
    from hartrain.data.folder import load_recordings, write_folder
    from hartrain.data.options import with_reading_prefix
    from hartrain.recipes.base import Recipe

    reading = changed(Recipe(), with_reading_prefix(parse_assignments(assignments or ())), "--set").reading
    recordings = load_recordings(data, reading, collect=to_epochs)
    renamed = (replace(each, source=re.sub(r"(?i)\.\w+(\.gz)?$", "", each.source)) for each in recordings)
    log.info("Wrote the epochs of %d recordings to %s", write_folder(renamed, output, force), output)
