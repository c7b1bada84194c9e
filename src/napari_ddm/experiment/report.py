"""A whole experiment as one HTML file: figures, statistics, every sample's verdict, and methods."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from html import escape
from pathlib import Path

from napari_ddm import __version__
from napari_ddm.errors import DDMError
from napari_ddm.estimate import TRACKS
from napari_ddm.experiment.sample import Sample, stamped
from napari_ddm.experiment.statistics.conditions import factors, variables
from napari_ddm.experiment.statistics.figure import dot_figure, plate_figure
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.experiment.statistics.plate import has_plate
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.statistics.table import (
    examples,
    main_of,
    plot_rows,
    standings,
    statistics_tables,
)
from napari_ddm.export import markup
from napari_ddm.export.atomic import FilePath, check_free, write_bytes
from napari_ddm.export.journal import journal_bytes
from napari_ddm.export.methods import methods, shared_methods
from napari_ddm.export.report import at_a_glance
from napari_ddm.export.tables import BRACKETS_MEAN, with_range, write_rows
from napari_ddm.fitting.grade import Grade, grade_of
from napari_ddm.fitting.result import FitResult
from napari_ddm.text.phrases import and_more, listing, with_unit

# Each takes a second to draw, and more would bury the comparison.
_MOST_AT_A_GLANCE = 3


def write_experiment_report(
    samples: Sequence[Sample],
    path: FilePath,
    choices: Choices | None = None,
    quantities: Sequence[str] = (),
    *,
    name: str = "",
    beside: Sequence[str] = (),
    overwrite: bool = False,
) -> list[Path]:
    """Write the report, and return what was written.

    Args:
        quantities: To be compared before the main ones.
        beside: The endings of further files, for the first figure or (.csv) its numbers.
    """
    path, samples, choices = Path(path).expanduser(), stamped(samples), choices or Choices()
    known = examples(samples)
    names = dict.fromkeys([*(each for each in quantities if each in known), *main_of(samples)])
    plots = [dot_plot(samples, each, choices) for each in names]
    drawn = [each for each in plots if each.points and each.is_comparison]
    files = [path.with_name(path.stem + end) for end in beside if drawn]
    for each in (path, *files):
        check_free(each, overwrite=overwrite)
    parts = [
        *markup.aside(f"Written by napari-ddm {__version__} on {datetime.now():%Y-%m-%d %H:%M}."),
        *_opening(samples, alone=not drawn),
        *(part for plot in drawn for part in _comparison(plot, choices)),
        *_plate(samples, plots),
        *_samples(samples, [*names]),
        *_methods(samples, drawn),
    ]
    write_bytes(markup.document(name or "DDM experiment", parts), path, overwrite=overwrite)
    for file in files:
        if file.suffix == ".csv":
            write_rows(plot_rows(drawn[:1]), file, overwrite=overwrite)
        else:
            content = journal_bytes(dot_figure(drawn[0], choices.style), file.suffix[1:])
            write_bytes(content, file, overwrite=overwrite)
    return [path, *files]


def _fit(sample: Sample) -> FitResult | None:
    """Return its current fit if that can be read, and leave it in memory only if it was there."""
    with suppress(DDMError):
        if sample.fit and sample.estimates:
            stored = sample.fit if sample.fit.loaded else sample.fit.apart()
            return stored.marked_value if stored else None
    return None


def _opening(samples: Sequence[Sample], alone: bool) -> list[str]:
    parts = []
    if len(samples) != 1:
        all_good = all(each.standing == Grade.GOOD.value for each in samples)
        grade = Grade.GOOD if all_good else Grade.CAUTION
        if not any(each.answer and each.answer.grade is not Grade.UNUSABLE for each in samples):
            grade = Grade.UNUSABLE
        parts = [markup.verdict(grade, standings(samples))]
    for sample in samples if alone and len(samples) <= _MOST_AT_A_GLANCE else ():
        if (fit := _fit(sample)) is not None:
            parts += [f"<h2>{escape(sample.name)}</h2>", *at_a_glance(fit)]
    return parts


def _comparison(plot: DotPlot, choices: Choices) -> list[str]:
    figure = journal_bytes(dot_figure(plot, choices.style, captioned=False), "svg")
    return [
        f"<h2>{escape(plot.label)}</h2>",
        *(markup.verdict(Grade.CAUTION, "", each) for each in plot.cautions),
        *(f"<p><strong>{escape(each)}</strong></p>" for each in plot.findings),
        f"<p>{markup.picture(figure, 'svg', plot.label)}</p>",
        f"<p>{escape(' '.join([plot.method, plot.omissions, *plot.notes]))}</p>",
        *map(markup.table, statistics_tables(plot)),
    ]


def _plate(samples: Sequence[Sample], plots: Sequence[DotPlot]) -> list[str]:
    if not (plots and has_plate(samples)):
        return []
    figure = journal_bytes(plate_figure(samples, plots[0]), "svg")
    return ["<h2>Plate</h2>", f"<p>{markup.picture(figure, 'svg', 'The plate')}</p>"]


def _samples(samples: Sequence[Sample], quantities: list[str]) -> list[str]:
    known, words, numbers = examples(samples), factors(samples), variables(samples)
    columns: dict[str, list[str]] = {
        "Sample": [each.name for each in samples],
        "Verdict": [each.standing for each in samples],
    }
    for name in quantities:
        heading = with_unit(known[name].label or name, known[name].unit)
        columns[heading] = [_value(each, name) for each in samples]
    own = {"Group": [each.group for each in samples]}
    own |= {name: [each.factors.get(name, "") for each in samples] for name in words}
    for name in numbers:
        own[name] = [f"{s.variables[name]:g}" if name in s.variables else "" for s in samples]
    shown = [*columns.items(), *((name, cells) for name, cells in own.items() if any(cells))]
    rows = zip(*([name, *cells] for name, cells in shown), strict=True)
    is_ranged = any("[" in cell for name in [*columns][2:] for cell in columns[name])
    brackets = f" {BRACKETS_MEAN}" if is_ranged else ""
    key = markup.aside(f"Values ± one standard deviation.{brackets}")
    return ["<h2>Samples</h2>", markup.table(rows), *key, *_reasons(samples)]


def _value(sample: Sample, name: str) -> str:
    if (estimate := sample.estimates.get(name)) is None:
        return ""
    is_unusable = estimate.determined and grade_of(name, sample.warnings) is Grade.UNUSABLE
    return Grade.UNUSABLE.value if is_unusable else with_range(estimate)


def _reasons(samples: Sequence[Sample]) -> list[str]:
    """Return why samples are not good, with each kind of reason once and the first as example."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for sample in samples:
        said = [(x.headline, str(x)) for x in sample.answer.reasons] if sample.answer else []
        if lacking := sample.answer and sample.answer.lacking:
            said.append((lacking.partition(".")[0], lacking.partition(". ")[2]))
        if sample.problem:
            said.append((sample.standing.capitalize(), sample.without_folders(sample.problem)))
        if sample.left_out:
            said.append((f"Left out: {sample.left_out}", ""))
        for kind, text in said:
            kinds.setdefault(kind, []).append((sample.name, text))
    items = [
        f"<li><strong>{escape(kind)}</strong> ({escape(and_more([name for name, _ in own], 12))}). "
        f"{'In the first: ' if len({text for _, text in own}) > 1 else ''}{escape(own[0][1])}</li>"
        for kind, own in kinds.items()
    ]
    return ["<ul>", *items, "</ul>"] if items else []


def _methods(samples: Sequence[Sample], plots: Sequence[DotPlot]) -> list[str]:
    alike: dict[str, list[Sample]] = {}
    for sample in (each for each in samples if each.fit and each.estimates and not each.left_out):
        movies = [(x.calibration, x.header and x.header.shape, x.selection) for x in sample.inputs]
        kind = (sample.recipe, sample.fit and sample.fit.version, movies, _is_tracked(sample))
        alike.setdefault(str(kind), []).append(sample)
    kinds = []
    for own in alike.values():
        # One that was fitted in full tells how all were.
        ranked = sorted(own, key=lambda each: each.standing != Grade.GOOD.value)
        if (fit := next(filter(None, map(_fit, ranked)), None)) is not None:
            kinds.append((fit, len(own)))
    if not kinds:
        return []
    text = methods(kinds[0][0]) if kinds[0][1] == len(samples) == 1 else shared_methods(kinds)
    left = Counter(each.left_out for each in samples if each.left_out)
    excluded = listing(f"{count} ({why})" for why, count in left.items())
    omitted = [f"Of {len(samples)} samples, we left out {excluded}."] if left else []
    said = " ".join([text, *omitted, *_statistical_methods(plots)])
    return ["<h2>Methods, to paste</h2>", f"<p>{escape(said)}</p>"]


def _is_tracked(sample: Sample) -> bool:
    return any(p.by(TRACKS) for p in sample.estimates.values())


def _statistical_methods(plots: Sequence[DotPlot]) -> list[str]:
    if not plots:
        return []
    first = plots[0]
    tests = listing(dict.fromkeys(x.test for plot in plots for x in plot.differences if x.test))
    is_corrected = any(plot.is_corrected for plot in plots)
    corrected = ", with Holm's correction within each quantity" if is_corrected else ""
    curves = [each for plot in plots for each in plot.curves.values() if not each.why_not]
    intervals = listing(dict.fromkeys(each.method.split(";")[0] for each in curves))
    sentences = {
        f"The unit of replication was the {first.replicate}, whose movies were averaged.": True,
        "Values that were not determined or not usable were left out.": any(
            plot.left_out for plot in plots
        ),
        f"Conditions were compared with the control by a two-sided {tests}{corrected}.": bool(
            tests
        ),
        "Two factors were compared by analysis of variance.": any(p.effects for p in plots),
        "A four-parameter Hill curve was fitted by least squares; the interval of its EC50 is "
        f"{intervals}.": bool(curves),
    }
    return [text for text, holds in sentences.items() if holds]
