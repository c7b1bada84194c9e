"""The culture is the unit. Each test is held against its formula, or against statsmodels."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multitest import multipletests

from napari_ddm.experiment.arranging import copied
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.experiment.statistics.hill import fit_hill
from napari_ddm.messages.of_fits import FRAME_RATE_TOO_SLOW, NO_SWIMMING
from napari_ddm.messages.of_frames import SATURATED

from designs import DOSE, hill, measured

DOSES = np.array([0, 0.3, 1, 3, 10, 30, 100])
WILD, MUTANT = np.array([20.0, 23.0, 21.2]), np.array([17.0, 21.1, 18.9])


def welch(a, b):
    shares = np.array([np.var(a, ddof=1) / len(a), np.var(b, ddof=1) / len(b)])
    freedom = shares.sum() ** 2 / (shares**2 / [len(a) - 1, len(b) - 1]).sum()
    return 2 * stats.t.sf(abs(np.mean(a) - np.mean(b)) / np.sqrt(shares.sum()), freedom)


def paired(a, b):
    gaps = np.subtract(a, b)
    return 2 * stats.t.sf(abs(gaps.mean()) / (gaps.std(ddof=1) / np.sqrt(len(a))), len(a) - 1)


def filmed_twice(column=None, **groups):
    return [
        measured(
            group,
            value + step,
            name=f"{group}_c{n}_m{movie}",
            **({column: str(n)} if column else {}),
        )
        for group, values in groups.items()
        for n, value in enumerate(values, 1)
        for movie, step in ((1, -0.2), (2, 0.2))
    ]


def test_two_movies_of_each_of_three_cultures_are_three():
    plot = dot_plot(filmed_twice("culture", wt=WILD, mut=MUTANT), "speed")
    (difference,) = plot.differences
    assert [(g.count, g.movies) for g in plot.groups] == [(3, 6), (3, 6)]
    assert difference.p_adjusted == pytest.approx(welch(MUTANT, WILD))
    assert "Welch's t-test, n = 3, p = 0.18" in plot.caption and not plot.cautions


def test_without_cultures_it_asks_and_suggests_those_of_the_names():
    samples = filmed_twice(wt=WILD, mut=MUTANT)
    plot = dot_plot(samples, "speed")
    assert "p is too small" in plot.cautions[0] and len(plot.unsorted) == 12
    assert [plot.suggested[each.id] for each in samples[:3]] == ["wt_c1", "wt_c1", "wt_c2"]


@pytest.mark.parametrize(
    ("names", "count"),
    [
        ("1a 1b 2a 2b", 2),
        ("wt_1_1 wt_1_2 wt_2_1 wt_2_2", 2),
        ("A-movie1 A-movie2 B-movie1 B-movie2", 2),
        ("wt_1 wt_2 wt_3 wt_4", 0),
        ("monday tuesday friday sunday", 0),
    ],
)
def test_only_names_with_two_levels_suggest_cultures(names, count):
    samples = [measured("wt", 20 + n, name=name) for n, name in enumerate(names.split())]
    plot = dot_plot([*samples, measured("mut", 15, name="other")], "speed")
    assert len({plot.suggested.get(each.id) for each in samples} - {None}) == count


@pytest.mark.parametrize("culture", [{}, {"culture": "1"}, {"culture": "new"}])
def test_a_duplicate_changes_neither_n_nor_a_mean(culture):
    samples = filmed_twice("culture" if culture else None, wt=WILD, mut=MUTANT)
    again = replace(copied(samples[0]), name="copy", factors=culture)
    before, after = (dot_plot(each, "speed") for each in (samples, [*samples, again]))
    assert [g.count for g in after.groups] == [g.count for g in before.groups]
    assert after.differences[0].p == pytest.approx(before.differences[0].p)


def test_groups_of_the_same_days_are_paired_unless_the_user_says_not():
    samples = [
        replace(s, factors=s.factors | {"culture": "1"})
        for s in filmed_twice("day", wt=WILD, mut=MUTANT)
    ]
    (by_day,) = dot_plot(samples, "speed").differences
    assert (by_day.test, by_day.counts) == ("t-test paired by day", (3, 3))
    assert by_day.p == pytest.approx(paired(MUTANT, WILD))
    (apart,) = dot_plot(samples, "speed", Choices(paired=False)).differences
    assert apart.p == by_day.p_welch == pytest.approx(welch(MUTANT, WILD))


def test_a_named_culture_counts_once_however_many_days_it_is_filmed():
    samples = [
        measured(group, value + day, culture=f"flask {n}", day=day)
        for group, values in (("wt", WILD), ("mut", MUTANT))
        for (n, value), day in product(enumerate(values), (1, 2))
    ]
    plot = dot_plot(samples, "speed")
    assert plot.differences[0].p == pytest.approx(welch(MUTANT, WILD))
    assert "counts once" in plot.caption


def test_groups_that_share_no_day_get_a_caution():
    samples = [measured(g, v, day=g[0], culture=f"c{v}") for g in ("wt", "mut") for v in WILD]
    assert "no day in common" in dot_plot(samples, "speed").cautions[0]


def test_several_comparisons_with_the_control_are_corrected_as_holm_did():
    groups = {"a": MUTANT, "control": WILD, "b": MUTANT - 6, "c": MUTANT - 3}
    plot = dot_plot(filmed_twice("culture", **groups), "speed")
    raw = {name: welch(groups[name], WILD) for name in "bca"}
    expected = multipletests([*raw.values()], method="holm")[1]
    found = {each.group: each.p_adjusted for each in plot.differences}
    assert [found[name] for name in raw] == pytest.approx(expected)
    assert "Holm's correction of p for 3" in plot.caption


def two_factors(values, shared):
    return [
        measured(
            f"{strain} {drug}",
            value,
            strain=strain,
            drug=drug,
            culture=f"c{n}{drug * (not shared)}",
        )
        for (strain, drug), own in zip(
            product(("wt", "mut"), ("none", "CCCP")), values, strict=True
        )
        for n, value in enumerate(own)
    ]


def test_two_factors_get_the_sums_of_squares_of_a_balanced_design():
    y = np.random.default_rng(0).normal([[[20], [14]], [[18], [17]]], 1, (2, 2, 3))
    plot = dot_plot(two_factors(y.reshape(4, 3), False), "speed", Choices("strain", "drug"))
    cells = y.mean(axis=2) - y.mean()
    rows, columns = cells.mean(axis=1, keepdims=True), cells.mean(axis=0, keepdims=True)
    squares = [
        6 * (rows**2).sum(),
        6 * (columns**2).sum(),
        3 * ((cells - rows - columns) ** 2).sum(),
    ]
    expected = stats.f.sf(np.array(squares) / y.var(axis=2, ddof=1).mean(), 1, 8)
    assert [each.p for each in plot.effects] == pytest.approx(expected)
    assert [each.p for each in plot.differences] == pytest.approx(
        [welch(y[1, drug], y[0, drug]) for drug in (0, 1)]
    )


def test_an_unbalanced_design_over_days_gets_statsmodels_table():
    y = np.random.default_rng(2).normal(20, 2, (4, 4))
    samples = two_factors([y[0], y[1, :3], y[2], y[3, :2]], False)
    samples = [replace(s, factors=s.factors | {"day": s.culture[1]}) for s in samples]
    table = pd.DataFrame([s.factors | {"y": s.estimates["speed"].value} for s in samples])
    expected = anova_lm(ols("y ~ day + strain * drug", table).fit(), typ=2)["PR(>F)"]
    effects = dot_plot(samples, "speed", Choices("strain", "drug")).effects
    assert [x.p for x in effects] == pytest.approx([*expected[["strain", "drug", "strain:drug"]]])


def test_cultures_that_are_split_over_a_drug_are_their_own_controls():
    y = np.random.default_rng(1).normal([[[20], [14]], [[18], [17]]], 1, (2, 2, 3))
    plot = dot_plot(two_factors(y.reshape(4, 3), True), "speed", Choices("drug", "strain"))
    assert [each.p for each in plot.differences] == pytest.approx([paired(*own) for own in y])
    gaps = y[:, 1] - y[:, 0]
    assert plot.effects[1].p == pytest.approx(stats.ttest_ind(*y.mean(axis=1)).pvalue)
    assert plot.effects[-1].p == pytest.approx(stats.ttest_ind(*gaps).pvalue)


@pytest.mark.parametrize("by", [None, "group"])
def test_different_doses_are_never_pooled(by):
    samples = [
        measured(group, value - dose, dose=dose, culture=str(n))
        for group, values in (("wt", WILD), ("mut", MUTANT))
        for (n, value), dose in product(enumerate(values), (0, 5))
    ]
    plot = dot_plot(samples, "speed", Choices(by))
    assert plot.by == (by or DOSE) and [g.count for g in plot.groups] == [3] * 4
    assert [each.p for each in plot.differences] == pytest.approx([welch(MUTANT, WILD)] * 2)


def test_what_is_only_noted_down_does_not_divide_the_groups():
    samples = [
        replace(each, variables={"OD600": 0.1 + n // 2 / 50, "T (°C)": 22 + n // 4 / 2})
        for n, each in enumerate(filmed_twice("culture", wt=WILD, mut=MUTANT))
    ]
    plot = dot_plot(samples, "speed")
    assert [g.count for g in plot.groups] == [3, 3] and "differ in OD600 and T" in plot.caption


def test_only_a_warning_that_affects_the_quantity_marks_it_or_leaves_it_out():
    warnings = [
        SATURATED("", affects=("diffusivity",)),
        SATURATED("", affects=("speed",)),
        FRAME_RATE_TOO_SLOW("", affects=("speed",)),
    ]
    samples = [measured("wt", 20 + n, warnings=[each]) for n, each in enumerate(warnings)]
    plot = dot_plot([*samples, replace(measured("wt", 50), left_out="a bubble")], "speed")
    assert [(each.value, each.warned) for each in plot.points] == [(20, False), (21, True)]
    assert plot.omissions == "Left out: 1 not usable (wt 22) and 1 a bubble (wt 50)."


@pytest.mark.parametrize(("bound", "values"), [(0.03, [0]), (0.4, [])])
def test_a_culture_that_a_drug_has_stopped_counts_as_not_motile(bound, values):
    sample = measured("wt", 1, determined=False, warnings=[NO_SWIMMING("")])
    speed = sample.estimates["speed"]
    sample.fit.estimates["motile_fraction"] = replace(speed, at_most=bound)
    assert [each.value for each in dot_plot([sample], "motile_fraction").points] == values
    assert "without swimming" in dot_plot([sample], "speed").omissions


def null_experiment(random, design):
    """Cultures differ by 10% and movies by 2%; days, where there are any, by 15%."""
    groups = ("wt", "a", "b", "c") if design == "several" else ("wt", "a")
    days = random.normal(0, 3 * (design == "by day"), 3)
    return [
        measured(
            group,
            culture + random.normal(0, 0.4),
            culture=str(n),
            **{"day": n} if design == "by day" else {},
        )
        for group in groups
        for n, culture in enumerate(20 + days + random.normal(0, 2, 3))
        for _ in range(2)
    ]


@pytest.mark.parametrize("design", ["two", "by day", "several"])
def test_about_5_per_cent_of_200_experiments_without_a_difference_find_one(design):
    random = np.random.default_rng(0)
    plots = [dot_plot(null_experiment(random, design), "speed") for _ in range(200)]
    found = sum(any(each.p_adjusted < 0.05 for each in plot.differences) for plot in plots)
    assert stats.binomtest(found, 200, 0.05).pvalue > 0.01


def curve_fit(doses, values):
    return optimize.curve_fit(hill, doses, values, (15, 1, 1, 1), bounds=(0, np.inf))


def test_the_ec50_and_its_interval_are_those_of_least_squares():
    doses = np.repeat(DOSES, 3)
    values = np.random.default_rng(0).normal(hill(doses), 0.8)
    samples = [measured("", v, dose=d, culture=f"c{v}") for d, v in zip(doses, values, strict=True)]
    (found,) = dot_plot(samples, "speed").curves.values()
    best, covariance = curve_fit(doses, values)
    reach = stats.t.ppf(0.975, len(doses) - 4) * np.sqrt(covariance[2, 2]) / best[2]
    assert (found.start, found.end, found.ec50, found.slope) == pytest.approx(best, rel=1e-3)
    assert (found.low, found.high) == pytest.approx(best[2] * np.exp([-reach, reach]), rel=1e-3)


def test_cultures_that_get_every_dose_give_the_interval_by_their_own_scatter():
    y = np.random.default_rng(0).normal([hill(DOSES, ec50=each) for each in (3, 5, 9)], 0.3)
    found = fit_hill(np.tile(DOSES, 3), y.ravel(), np.repeat(list("abc"), len(DOSES)))
    logs = [
        np.log(curve_fit(np.tile(DOSES, 2), np.delete(y, n, 0).ravel())[0][2]) for n in range(3)
    ]
    error = np.sqrt(2 / 3 * np.sum((logs - np.mean(logs)) ** 2))
    assert np.log(found.high / found.ec50) == pytest.approx(4.303 * error, rel=0.01)


@pytest.mark.parametrize(
    ("doses", "values", "words"),
    [
        (DOSES[:3], hill(DOSES[:3]), "four doses"),
        (DOSES, 20 + 0 * DOSES, "no more than their scatter"),
        (DOSES, 20 - DOSES / 12, "higher"),
        (DOSES, hill(DOSES, ec50=0.05), "lowest dose"),
        (DOSES, np.where(DOSES < 5, 20, 2), "between 3 and 10"),
        (DOSES, 20 - 12 * np.exp(-((np.arange(7) - 3) ** 2) / 2), "S-shaped"),
    ],
)
def test_where_there_is_no_ec50_it_says_why(doses, values, words):
    noisy = np.random.default_rng(0).normal(np.tile(values, 3), 0.2)
    found = fit_hill(np.tile(doses, 3), noisy, np.repeat(list("abc"), len(doses)))
    assert words in found.why_not and np.isnan(found.ec50)


def test_a_vehicle_is_the_dose_0_of_each_drug_in_its_own_strain():
    samples = [
        measured(f"{strain} {drug}", hill(dose, start=top), dose=dose, strain=strain, drug=drug)
        for strain, top in (("wt", 20), ("mut", 10))
        for drug, doses in (("DMSO", [0]), ("CCCP", DOSES[1:]), ("azide", DOSES[1:]))
        for dose in doses
    ]
    plot = dot_plot(samples, "speed")
    zeros = {g.series: g.mean for g in plot.groups if g.x == 0}
    assert zeros == {"wt CCCP": 20, "wt azide": 20, "mut CCCP": 10, "mut azide": 10}
    assert [each.ec50 for each in plot.curves.values()] == pytest.approx([5] * 4, rel=1e-3)


@pytest.mark.parametrize(("group", "words"), [("motA", {}), ("wt killed", {"treatment": "killed"})])
def test_nothing_but_a_vehicle_becomes_the_dose_0_of_another_series(group, words):
    samples = [measured("wt CCCP", hill(dose), dose=dose) for dose in DOSES[1:]]
    plot = dot_plot([*samples, measured(group, 1, dose=0, **words)], "speed")
    assert [g.series for g in plot.groups if g.x == 0] == [group]


def test_groups_that_are_named_after_their_doses_are_one_series_for_each_strain():
    samples = [
        measured(
            f"{strain} {dose or 'control'}",
            hill(dose, ec50=ec50),
            strain=strain,
            **{"dose": dose} if dose else {},
        )
        for strain, ec50 in (("wt", 2), ("mut", 9))
        for dose in DOSES
    ]
    curves = dot_plot(samples, "speed").curves
    assert {name: each.ec50 for name, each in curves.items()} == pytest.approx({"wt": 2, "mut": 9})


def test_each_temperature_has_its_own_curve_and_a_group_is_compared_at_the_same_one():
    samples = [
        measured(group, hill(dose, ec50=heat / 5) + n, dose=dose, **{"temperature (°C)": heat})
        for group, n, heat, dose in product(("mut", "other"), (0, 1), (25, 37), DOSES)
    ]
    plot = dot_plot(samples, "speed", Choices(reference="other"))
    assert [x.ec50 for x in plot.curves.values()] == pytest.approx([5, 5, 7.4, 7.4], rel=1e-3)
    assert {(x.group, x.reference) for x in plot.differences} == {
        (f"mut, temperature {heat} °C", f"other, temperature {heat} °C") for heat in (25, 37)
    }


@pytest.mark.parametrize("column", ["run", "session", "replicate"])
def test_filming_a_culture_again_makes_no_new_one(column):
    samples = [measured(g, v, culture="1", **{column: n}) for g in "ab" for n, v in enumerate(WILD)]
    assert [g.count for g in dot_plot(samples, "speed").groups] == [1, 1]


def test_a_culture_stays_itself_past_midnight_and_under_a_treatment():
    def p(**steps):
        ((name, levels),) = steps.items()
        samples = [
            measured(str(level) * (name != "time"), v, culture=str(n), date=day, **{name: level})
            for level, day, values in zip(
                levels, ("Monday", "Tuesday"), (WILD, MUTANT), strict=True
            )
            for n, v in enumerate(values)
        ]
        return dot_plot(samples, "speed").differences[0].p

    assert p(time=(0, 24)) == p(treatment=("none", "CCCP")) == pytest.approx(paired(MUTANT, WILD))


def test_two_days_of_several_cultures_are_blocks_so_that_they_make_no_difference():
    rows = [("wt", 1)] * 6 + [("wt", 2), ("mut", 1)] + [("mut", 2)] * 6
    table = pd.DataFrame(rows, columns=["group", "day"])
    table["y"] = np.random.default_rng(0).normal(30 - 10 * table.day, 1)
    samples = [measured(g, y, day=day, culture=f"c{y}") for g, day, y in table.itertuples(False)]
    (found,), model = dot_plot(samples, "speed").differences, ols("y ~ C(day) + group", table).fit()
    assert (-found.value, found.p) == pytest.approx((model.params.iloc[-1], model.pvalues.iloc[-1]))
    assert found.p_welch < 0.05 < found.p


def test_the_days_and_not_their_cultures_give_the_interval_of_an_ec50():
    def width(cultures):
        samples = [
            measured("", hill(dose, ec50=ec50), dose=dose, day=day, culture=f"c{day}{n}")
            for day, ec50 in enumerate((3, 5, 9))
            for n, dose in product(range(cultures), DOSES)
        ]
        (found,) = dot_plot(samples, "speed").curves.values()
        return found.high / found.low

    assert width(4) == pytest.approx(width(1), rel=0.01)


def test_it_says_when_pairing_drops_cultures_or_the_control_has_no_value():
    samples = [measured("wt", 20 + day, day=day, culture="1") for day in range(5)]
    mutants = [measured("mut", v, day=day, culture="1") for day, v in enumerate(MUTANT)]
    assert "only the days that both" in dot_plot(samples + mutants, "speed").caption
    gone = [replace(each, left_out="dead") for each in samples]
    assert "control has no value" in dot_plot(gone + mutants, "speed").caption
