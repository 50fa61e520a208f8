from hartrain.cli import options


def command(
    model: options.ModelPath,
    output: options.OutputDir,
    name: options.Name = "model",
    board: options.ProjectBoard = None,
    sensor: options.SensorName = None,
    axes: options.Axes = None,
    force: options.Force = False,
) -> None:
    """Write a model as a C library, or as firmware for a board."""
    import shlex

    from codegen.files import OutputFolder
    from codegen.project import check_project_fit, project_files, write_project
    from codegen.project.sensor import choose_sensor
    from codegen.targets.boards import load_board
    from hartrain._support.progress import log
    from hartrain.model import Model

    graph = Model.load(model).graph
    target = None if board is None else load_board(board)
    files = project_files(graph, name, target, sensor, axes)
    costs = None if target is None else check_project_fit(graph, target, sensor)
    with OutputFolder(output, force) as folder:
        write_project(files, folder)

    if target and costs:
        log.info(
            "The model fits %s: %s B of flash, %s B of RAM and %s B of stack. Its slowest step on stress "
            "signals took %s %s; `verify --data` times it on recordings.",
            target.name,
            *(f"{n:,}" for n in (costs.flash_bytes, costs.ram_bytes, costs.stack_bytes, costs.worst)),
            costs.unit,
        )
    elif target and target.core != "host":
        log.warning("flash and time a sample were not checked: no compiler and emulator for %s", target.core)
    if target is None or target.firmware is None:
        log.info("Wrote the library to %s. Start with src/%s.h.", output, name)
        return
    chosen = choose_sensor(graph, sensor, axes, target.firmware)
    log.info("Wrote the firmware to %s. Its README.md has the wiring.", output)
    log.info("Sensor%s: %s.", ", on the board" if chosen.on_board else "", chosen.summary)
    log.info(
        "Bluetooth is on." if target.firmware.radio else "This firmware has no Bluetooth, and stays wired."
    )
    if sensor == "custom":
        log.info("It reports a fault until you fill in src/firmware/sensors/custom.c.")
    log.info("To flash it: pio run -d %s -t upload", shlex.quote(str(output)))
