"""`napari-ddm live`: measure while the frames arrive, with a line per update."""

import argparse
import json
import math
import threading
import time
from collections.abc import Hashable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from napari_ddm.batch.watching import WatchedMovies
from napari_ddm.cli import console
from napari_ddm.cli.flags import number
from napari_ddm.cli.options import add_recipe_arguments, recipe_from
from napari_ddm.cli.results import (
    Files,
    add_output_arguments,
    reserve,
    show,
    shown_first,
    warnings_json,
)
from napari_ddm.cli.wording import in_flags
from napari_ddm.errors import DDMError, check_number
from napari_ddm.estimate import Estimate
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.storage.output_folder import OutputFolder
from napari_ddm.export.tables import quotable, write_csv
from napari_ddm.jobs import Job
from napari_ddm.live.measurement import DEFAULT_LAST_S, LiveMeasurement
from napari_ddm.live.outcome import LiveOutcome
from napari_ddm.live.reading import DEFAULT_WANTED_ERROR, advice, main_first
from napari_ddm.live.sources.folder import WatchedFolder
from napari_ddm.live.sources.micromanager import MicroManager
from napari_ddm.live.sources.simulator import SimulatedCamera
from napari_ddm.live.sources.source import Source
from napari_ddm.models.catalogue import DEFAULT_MODEL, MODELS
from napari_ddm.scans.scan import Scan

_SIMULATOR = "simulator"
_SHOWN_PARAMETERS = 2
_COURSE = "live-course.csv"


def _last(text: str) -> float | None:
    return None if text == "all" else number(text, "s")


def _speed_from(text: str) -> tuple[float, float]:
    speed, _, start = text.partition("@")
    return number(start or "0"), number(speed)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.usage = "%(prog)s SOURCE [options]"
    add = parser.add_argument
    add("source", metavar="SOURCE", help=f"a folder, Micro-Manager's .cfg file, or {_SIMULATOR}")
    add(
        "--last",
        type=_last,
        default=DEFAULT_LAST_S,
        metavar="S",
        help=f"average over the last S seconds, or over all (default: {DEFAULT_LAST_S:g})",
    )
    add(
        "--duration",
        type=partial(number, unit="s"),
        metavar="S",
        help="stop after this long (default: at Ctrl-C)",
    )
    add(
        "--wanted-error",
        type=number,
        default=100 * DEFAULT_WANTED_ERROR,
        metavar="PERCENT",
        help="say how much longer to record for this error (default: %(default)g)",
    )
    add(
        "--speed",
        type=_speed_from,
        nargs="+",
        metavar="V[@S]",
        help="of the simulated cells in µm/s, from S seconds on; such as 20 10@15",
    )
    add_output_arguments(parser)
    add_recipe_arguments(parser, MODELS, DEFAULT_MODEL)


def run(args: argparse.Namespace) -> int:
    """Measure until the time is up or Ctrl-C is pressed, then fit and write the result."""
    recipe, files = recipe_from(args), Files(args, "live")
    check_number("--wanted-error", args.wanted_error, above=True)
    if args.duration is not None:
        check_number("--duration", args.duration, above=True)
    if args.frames or args.exclude:
        raise DDMError("--frames and --exclude are for saved movies. Leave them out.")
    out = args.out and args.out.expanduser()
    watched = [path for path in [Path(args.source).expanduser()] if path.is_dir()]
    reserve(paths := [*files.paths, out / _COURSE] if out else [], watched, overwrite=True)
    with ExitStack() as held:
        folder = out and held.enter_context(OutputFolder(out, "live", args.overwrite, console.note))
        if folder:
            folder.check(*paths)
        live = LiveMeasurement(_source(args, recipe), recipe, args.last)
        announce = partial(_print_movie, args.json)
        movies = WatchedMovies(recipe, folder if watched else None, announce, console.note)
        with closing(movies):
            outcome = _watch(live, args, movies)
        sample = outcome.sample(recipe)
        if folder and (sample is not None or outcome.course is not None):
            for path in filter(Path.exists, paths):
                with suppress(DDMError):  # a table that Excel holds must not cost the result
                    folder.put_aside(path, "is from an earlier run")
            held.enter_context(folder.writing(*(path for path in paths if not path.exists())))
        if out and outcome.course is not None:
            held.callback(_write_course, outcome.course, out / _COURSE)
        if sample is not None:
            _finish(sample, files, args.json)
    if sample is None and outcome.problem is None and not movies.experiment.samples:
        raise DDMError(f"Too few frames came to measure anything. {live.source.advice}")
    if outcome.problem is not None:
        raise outcome.problem
    return 0


def _write_course(course: Scan, path: Path) -> None:
    write_csv(course, path)
    console.note(f"Wrote {path}")


def _source(args: argparse.Namespace, recipe: Recipe) -> Source:
    path, given = Path(args.source).expanduser(), recipe.calibrations(1)[0]
    if args.source == _SIMULATOR:
        camera = SimulatedCamera(recipe.model, preset=recipe.fit.preset, **given)
        for _, speed in args.speed or ():
            camera.check_speed(speed)
        return camera
    if args.speed:
        raise DDMError(f"--speed is for the {_SIMULATOR}. Leave it out.")
    if path.suffix.lower() == ".cfg":
        if given["frame_interval"] is not None:
            raise DDMError("A camera's frame rate is measured. Set it with --exposure instead.")
        return MicroManager(path, given["pixel_size"], args.exposure)
    if not path.is_dir():
        raise DDMError(
            f"{path} is no folder. Give the folder that frames or movies are written to, "
            f"Micro-Manager's .cfg file, or the word {_SIMULATOR}."
        )
    timestamps = recipe.opening.get("timestamps", True)
    return WatchedFolder(path, given["pixel_size"], given["frame_interval"], timestamps)


def _watch(live: LiveMeasurement, args: argparse.Namespace, movies: WatchedMovies) -> LiveOutcome:
    """Print the updates. The first Ctrl-C stops the measurement, and a second gives up."""
    cancel, printer = threading.Event(), _Printer(live, args.wanted_error / 100, args.json)
    job, speeds, queued = Job(cancel=cancel), sorted(args.speed or ()), list[Future[None]]()
    console.note("Measuring. Press Ctrl-C to stop.")
    with ThreadPoolExecutor(1) as for_frames, ThreadPoolExecutor(1) as for_movies:
        try:
            queued.append(for_movies.submit(movies.resume, job))
            running = for_frames.submit(
                live.run, job, lambda path: queued.append(for_movies.submit(movies.add, path, job))
            )
            with suppress(KeyboardInterrupt):
                while not running.done() and live.elapsed < (args.duration or math.inf):
                    while speeds and speeds[0][0] <= live.elapsed:
                        assert isinstance(live.source, SimulatedCamera)
                        live.source.speed = speeds.pop(0)[1]
                    printer.catch_up()
                    if movies.is_due and queued[-1].done():
                        queued.append(for_movies.submit(movies.write_table))
                    wait([running], timeout=0.05)
            live.stop()
            # On Windows, Ctrl-C does not reach a main thread that waits without a timeout.
            while not (running.done() and all(movie.done() for movie in queued)):
                time.sleep(0.05)
            printer.catch_up()
        finally:
            cancel.set()
    for movie in queued:
        movie.result()
    return running.result()


def _in_words(estimates: Mapping[str, Estimate]) -> str:
    return ", ".join(
        f"{p.label.lower()} {p} {p.unit if p.determined else ''}".strip()
        for p in list(estimates.values())[:_SHOWN_PARAMETERS]
    )


def _print_line(as_json: bool, text: str, estimates: Mapping[str, Estimate], **more: Any) -> None:
    if as_json:
        pairs = {name: quotable(p) for name, p in estimates.items() if not p.fixed}
        more["parameters"] = {
            name: {"value": value, "error": error} if math.isfinite(value + error) else None
            for name, (value, error) in pairs.items()
        }
    print((json.dumps(more) if as_json else text) + "\n", end="", flush=True)


class _Printer:
    """Prints each reading on stdout, and each warning on stderr when it begins to apply."""

    def __init__(self, live: LiveMeasurement, wanted: float, as_json: bool) -> None:
        self._live, self._wanted, self._as_json = live, wanted, as_json
        self._printed, self._warned = 0, set[Hashable]()

    def catch_up(self) -> None:
        live, readings = self._live, self._live.readings
        while self._printed < len(readings):
            reading, self._printed = readings[self._printed], self._printed + 1
            hint = advice(readings[: self._printed], self._wanted, live.last)
            assert live.feed is not None
            _print_line(
                self._as_json,
                f"{reading.time:6.1f} s  {_in_words(reading.estimates)}; {live.counts}. {hint}",
                reading.estimates,
                time=reading.time,
                seconds=reading.seconds,
                frames=live.feed.frames,
                skipped=live.feed.skipped,
                advice=hint,
                **warnings_json(reading.warnings),
            )
        warnings = live.warnings
        for warning in (each for each in warnings if each.topic not in self._warned):
            console.note(f"Warning: {in_flags(warning)}")
        self._warned = {each.topic for each in warnings}


def _print_movie(as_json: bool, sample: Sample) -> None:
    estimates = main_first(sample.estimates)
    _print_line(
        as_json,
        f"{sample.name}: {in_flags(sample.problem) or _in_words(estimates)}",
        estimates,
        movie=str(sample.inputs[0].paths[0]),
        problem=sample.problem,
        **warnings_json(sample.warnings),
    )
    for warning in sample.warnings:
        console.note(f"Warning: {in_flags(warning)}")


def _finish(sample: Sample, files: Files, as_json: bool) -> None:
    """Fit the last stretch as `analyze` would."""
    sample = console.with_progress(SampleWork(sample).measure)
    result = sample.current(sample.fit)

    def print_it() -> None:
        if as_json:
            _print_line(True, "", result.parameters, final=True, **warnings_json(result.warnings))
        else:
            print()
            show(result)

    with shown_first(print_it):
        files.write(sample, sample.fit)
