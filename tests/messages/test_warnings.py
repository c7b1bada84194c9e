import ast
import copy
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_ddm as ddm
from napari_ddm.cli.wording import in_flags
from napari_ddm.experiment.recipe import SETTINGS
from napari_ddm.live.sources.finished_movies import FinishedMovies
from napari_ddm.messages.catalogue import SECTIONS, WARNING_KINDS
from napari_ddm.messages.message import Mention, Message
from napari_ddm.messages.warning import SEVERITIES

from warned import codes, warned

SOURCE = Path(ddm.__file__).parent
SWIMMING = {"speed": 20, "speed_sd": 5, "diffusivity": 0.3, "motile_fraction": 0.9}


@pytest.fixture(scope="module")
def straight(exact_dicf):
    """Straight swimmers, fitted with runs that they do not have."""
    return ddm.fit(exact_dicf("swimmers", SWIMMING, noise=0.003), ranges=False)


def test_every_kind_has_its_own_code_a_short_headline_and_a_remedy():
    assert len(WARNING_KINDS) == sum(map(len, SECTIONS.values()))
    for code, kind in WARNING_KINDS.items():
        assert re.fullmatch("[a-z]+(-[a-z]+)*", code) and kind.severity in SEVERITIES
        assert 0 < len(kind.headline.split()) <= 8 and kind.remedy.endswith(".")


def test_every_kind_is_given_somewhere():
    files = [file for file in SOURCE.rglob("*.py") if file.parent.name != "messages"]
    trees = (ast.parse(file.read_text("utf-8")) for file in files)
    used = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assert {code.upper().replace("-", "_") for code in WARNING_KINDS} <= used


def test_a_remedy_mentions_only_settings_and_choices_that_exist():
    parts = (part for kind in WARNING_KINDS.values() for part in Message(kind.remedy).parts)
    mentions = [part for part in parts if isinstance(part, Mention)]
    assert len(mentions) > 30
    for mention in mentions:
        setting = SETTINGS[mention.setting]
        assert setting.flag in in_flags(Message(mention))
        assert not setting.choices or mention.value in (None, *setting.choices)


def test_a_warning_is_a_str_that_names_what_it_affects(straight):
    warning = warned(straight, "runs-beyond-view")
    assert isinstance(warning, str) and warning.endswith(warning.remedy)
    assert warning.severity == "note" and "speed" not in warning.affects
    assert {"tau_run", "persistence_length"} <= {*warning.affects}
    assert {*warned(straight, "errors-optimistic").affects} == {
        *straight.parameters,
        *straight.derived,
    }


def test_a_doubtful_pixel_size_affects_lengths_alone():
    movie = ddm.open_movie(np.zeros((2, 8, 8)), 1, 1)
    movie = replace(movie, source={"calibration": {"pixel_size": "its file"}})
    doubt = warned(ddm.open_movie(movie, 2), "pixel-size-overruled")
    dicf = ddm.compute_dicf(ddm.simulate("swimmers", size=64, frames=300))
    result = ddm.fit(replace(dicf, warnings=(doubt,)), "swimmers", ranges=False)
    assert warned(result, doubt.code).affects == ("speed", "speed_sd", "diffusivity", "mean_speed")


def test_losing_the_main_quantity_is_a_problem(exact_dicf):
    dicf = exact_dicf("diffusion", {"diffusivity": 1}, noise=0.003)
    result = ddm.fit(dicf, "diffusion", bounds={"diffusivity": (1.05, 9)}, temperature=20)
    warning = warned(result, "at-bound")
    assert (warning.severity, warning.affects) == ("problem", ("diffusivity", "diameter"))


def test_warnings_keep_their_fields_in_a_file_a_pickle_and_a_copy(straight, tmp_path):
    ddm.save(straight, tmp_path / "a.ddm.nc")
    expected = list(map(vars, straight.warnings))
    for again in (
        ddm.load(tmp_path / "a.ddm.nc").warnings,
        pickle.loads(pickle.dumps(straight.warnings)),
        copy.deepcopy(straight.warnings),
    ):
        assert again == straight.warnings and list(map(vars, again)) == expected
        assert list(map(in_flags, again)) == list(map(in_flags, straight.warnings))


def test_a_bare_sentence_becomes_a_general_warning(straight):
    dicf = replace(straight.dicfs[0], warnings=["Mind the gap."])
    assert dicf.warnings == ("Mind the gap.",) and codes(dicf) == ["general"]


def test_a_whole_movie_is_finished_whatever_its_name(tmp_path):
    path, now = tmp_path / "fliC_truncated.tif", [0.0]
    frames = np.random.default_rng(0).integers(0, 255, (12, 8, 8), np.uint8)
    tifffile.imwrite(path, frames, imagej=True, metadata={"axes": "ZYX"})
    assert path.name in warned(ddm.open_movie(path), "slices-as-time")
    watcher, found = FinishedMovies(tmp_path, lambda: now[0]), []
    watcher.offer(path)
    for now[0] in range(2, 20, 2):
        found += watcher.read()
    assert found == [path]
