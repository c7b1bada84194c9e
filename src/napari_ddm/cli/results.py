"""How commands hand over a result: as text, as JSON, and as files in a folder."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from napari_ddm.cli import console
from napari_ddm.cli.wording import in_flags
from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.estimate import TRACKS, Estimate
from napari_ddm.experiment.publishing import export, export_tracks
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.finding import check_apart
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.atomic import check_free, prepare_folder
from napari_ddm.export.netcdf import SUFFIX
from napari_ddm.export.results import Result, as_shown, title
from napari_ddm.export.tables import (
    IN_VIEW,
    METHOD,
    MODEL_RANGE,
    estimate_table,
    scan_table,
)
from napari_ddm.fitting.result import FitResult
from napari_ddm.measurement import Measurement
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.scans.scan import AXIS_UNITS, Scan
from napari_ddm.text.phrases import in_a_sentence, listing

_ESTIMATE_KEYS = (
    "value",
    "error",
    "unit",
    "determined",
    "fixed",
    "reason",
    "jackknife_error",
    "model_range",
    "at_least",
    "at_most",
    "error_in_view",
    "method",
)


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say where a result goes."""
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="write result, CSV, figure and report there")
    add("--overwrite", action="store_true", help="replace files of the same names")
    add("--figure-format", choices=("png", "svg", "pdf"), default="png", help="default: png")
    add_json_argument(parser)


def estimates_json(estimates: dict[str, Estimate]) -> dict[str, Any]:
    """Return the JSON form of some parameters."""
    return {name: {key: getattr(p, key) for key in _ESTIMATE_KEYS} for name, p in estimates.items()}


def warnings_json(warnings: Sequence[NamedWarning]) -> dict[str, Any]:
    """Return the warnings' texts, and in the same order their fields."""
    details = [
        {key: getattr(each, key) for key in ("code", "severity", "headline", "affects")}
        | {"remedy": in_flags(each.remedy)}
        for each in warnings
    ]
    return {"warnings": list(map(in_flags, warnings)), "warning_details": details}


def result_json(result: Result) -> dict[str, Any]:
    """Return what --json prints for `result`."""
    content: dict[str, Any]
    if isinstance(result, DICF):
        content = {"name": result.name, "k": result.k, "tau": result.tau}
    elif isinstance(result, Scan):
        keys = _ESTIMATE_KEYS[:4]
        content = {
            "model": result.model,
            "scan": result.kind,
            "axes": {n: {"values": v, "unit": AXIS_UNITS[n]} for n, v in result.axes.items()},
            "parameters": {
                name: {key: getattr(series, key) for key in keys}
                for name, series in result.parameters.items()
            },
            "derived": estimates_json(result.derived),
            "assumptions": result.assumptions,
        }
    else:
        found = Measurement.of(result)
        numbers, own = estimates_json(found.numbers), result.parameters
        content = {
            "model": result.model,
            "verdict": found.answer.grade.value,
            "parameters": {name: p for name, p in numbers.items() if name in own},
            "derived": {name: p for name, p in numbers.items() if name not in own},
            "assumptions": found.assumptions,
            "tracking": found.tracking,
            "inputs": [
                {"name": dicf.name, "k_range": k_range}
                for dicf, k_range in zip(result.dicfs, result.k_ranges, strict=True)
            ],
            "misfit": result.misfit,
            "starts": result.starts,
            "starts_agreed": result.starts_agreed,
            **({"truth": result.truth} if result.truth else {}),
        }
    return content | warnings_json(as_shown(result).warnings)


def show(result: Result, as_json: bool = False) -> None:
    """Print `result` for people, or as JSON."""
    if as_json:
        console.print_json(result_json(result))
        return
    print(title(result), end="\n\n")
    if isinstance(result, FitResult):
        print(*Measurement.of(result).lines(in_flags), sep="\n", end="\n\n")
    if isinstance(result, DICF):
        print(f"{len(result.k)} values of k from {result.k[0]:.3g} to {result.k[-1]:.3g} rad/µm")
        print(f"{len(result.tau)} lags from {result.tau[0]:.3g} to {result.tau[-1]:.3g} s")
    elif isinstance(result, Scan):
        console.print_table(scan_table(result))
        if result.derived:
            print()
            _print_estimates(result.derived, {})
        if result.assumptions:
            print(f"\n{result.assumptions}")
    else:
        _print_fit(result)
    console.print_warnings(as_shown(result).warnings)


def _print_estimates(estimates: dict[str, Estimate], truth: dict[str, float]) -> None:
    # The notes repeat the warnings, which follow. Scripts read this table, so the rest is apart.
    rows = estimate_table(estimates, truth)
    apart = (IN_VIEW, MODEL_RANGE, METHOD)
    columns = [i for i, heading in enumerate(rows[0][:-1]) if heading not in apart]
    console.print_table([row[i] for i in columns] for row in rows)
    if tracked := [p.label for p in estimates.values() if p.determined and p.method == TRACKS]:
        print(f"\nFrom the tracks: {listing(map(in_a_sentence, tracked))}.")
    if few := [p for p in estimates.values() if p.shown_in_view]:
        print("\nErrors for the cells in view alone, rather than for their culture:")
        console.print_table([f"- {p.label}", f"{p.shown_in_view} {p.unit}"] for p in few)
    if ranged := [p for p in estimates.values() if p.shown_range]:
        print("\nModel ranges, under other assumptions that the data allow:")
        console.print_table([f"- {p.label}", f"{p.shown_range} {p.unit}"] for p in ranged)


def _print_fit(fit: FitResult) -> None:
    found = Measurement.of(fit)
    _print_estimates(found.numbers, fit.truth)
    print("", *filter(None, [found.assumptions]), sep="\n")
    if not fit.curves:
        return
    for dicf, k_range in zip(fit.dicfs, fit.k_ranges, strict=True):
        fitted = f"k from {k_range[0]:.3g} to {k_range[1]:.3g} rad/µm" if k_range else "no k"
        scales = dicf.recording
        about = f" ({scales.pixel_size:.4g} µm, {scales.frame_interval:.4g} s)" if scales else ""
        print(f"Fitted {fitted} in {dicf.name}{about}.")
    print(f"Residuals of the ISF: {fit.misfit:.2%}.", end=" ")
    print(f"{fit.starts_agreed} of {fit.starts} starting guesses led to this fit.")


def reserve(paths: Sequence[Path], inputs: Sequence[Path], *, overwrite: bool) -> None:
    """Make sure, before the long work, that `paths` can be written and are none of the inputs."""
    for folder in {path.parent for path in paths}:
        check_apart(folder, inputs)
        prepare_folder(folder)
    for path in paths:
        if path.exists() and any(path.samefile(each) for each in inputs):
            raise DDMError(f"{path} is an input, and would be replaced. Choose another --out.")
        check_free(path, overwrite=overwrite)


@dataclass(frozen=True)
class Files:
    """The saved result, table, figure and report of one result, named after `stem`."""

    args: argparse.Namespace
    stem: str

    @property
    def paths(self) -> list[Path]:
        """Where they go; nowhere without --out."""
        out, suffixes = self.args.out, (SUFFIX, ".csv", f".{self.args.figure_format}", ".html")
        return [] if out is None else [out.expanduser() / f"{self.stem}{end}" for end in suffixes]

    @property
    def of_tracks(self) -> list[Path]:
        """Where any tracks go."""
        return [path.with_name(f"{self.stem}-tracks.csv") for path in self.paths[:1]]

    def write(
        self, sample: Sample, stored: StoredResult[Any] | None, model: str | None = None
    ) -> None:
        """Write them, first the one from which the others can be made again."""
        for path in self.paths:
            export(sample, stored, path, overwrite=self.args.overwrite, model=model)
            console.note(f"Wrote {path}")
        for path in self.of_tracks if stored and getattr(stored.value, "tracks", None) else ():
            export_tracks(sample, stored, path, overwrite=self.args.overwrite)
            console.note(f"Wrote {path}")


@contextmanager
def shown_first(print_it: Callable[[], None]) -> Iterator[None]:
    """Print a result before the slow writing of its files, which a closed pipe does not stop."""
    try:
        print_it()
        print(end="", flush=True)
    finally:
        yield
