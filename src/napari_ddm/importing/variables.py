"""Finds the DDM matrix and its axes among named arrays, for which there is no standard."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.importing.matrix import Matrix, calibrated
from napari_ddm.importing.questions import (
    FIRST_RING,
    FRAME_INTERVAL,
    LAGS,
    MATRIX,
    PER_PIXEL,
    PIXEL_SIZE,
    ROWS,
    Answers,
)
from napari_ddm.text.phrases import listing
from napari_ddm.text.units import seconds

_K = re.compile(r"(?:[kq](?:s|r|vec\w*|val\w*|list|axis|arr\w*)?|wave\w*)")
_TAU = re.compile(r"(?:d|delta)?(?:t|tau|time)(?:s|vec\w*|val\w*|list|axis)?|(?:lag|delay)\w*")
_G = re.compile(r"(?:ddm|dicf|dqt|iqtau|sf|struct)\w*|[dg]")
# Fitted or normalised copies, which are saved beside the matrix and have its shape.
_NOT_G = re.compile(r"fit\w*|isf\w*|model|theory|err\w*|std|resid\w*|norm\w*")
_SMALLEST_SIDE = 3


def _words(name: str) -> list[str]:
    """Return the words of a name such as "results.dtMerge" or "q_vec", in lower case."""
    words = re.findall(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+", name.rpartition(".")[2])
    return [word.lower() for word in words]


def _named(pattern: re.Pattern[str], name: str) -> bool:
    return any(pattern.fullmatch(word) for word in _words(name))


def find_matrix(variables: Mapping[str, np.ndarray], answers: Answers) -> Matrix:
    """Return the matrix among `variables`, asking for whatever they leave open."""
    real = {
        name: np.squeeze(array).astype(float)
        for name, array in variables.items()
        if array.dtype.kind in "fiu"
    }
    name = _matrix_name(real, answers)
    g = real[name]
    k, tau = (_axis(real, pattern, name, answers.name) for pattern in (_K, _TAU))
    if k and k == tau:
        k = tau = None
    k_axis, tau_axis = (real[each] if each else None for each in (k, tau))

    layouts = [
        rows
        for rows, (rings, lags) in zip(ROWS.choices, (g.shape[::-1], g.shape), strict=True)
        if (k_axis is None or len(k_axis) == rings) and (tau_axis is None or len(tau_axis) == lags)
    ]
    if not layouts:
        raise DDMError(
            f"{name} in {answers.name} has shape {g.shape}, which {k} and {tau} do not match. "
            "Save the matrix with one vector of k and one of lags."
        )
    lacks = {
        "does not say which way its matrix lies": [ROWS] * (len(layouts) > 1),
        "has no vector of k (such as q)": [PIXEL_SIZE, FIRST_RING] * (k_axis is None),
        "has no vector of lags (such as tau)": [FRAME_INTERVAL, LAGS] * (tau_axis is None),
    }
    answers.require(
        listing(lack for lack, questions in lacks.items() if questions),
        *(question for questions in lacks.values() for question in questions),
    )
    g = g.T if (layouts[0] if len(layouts) == 1 else answers.choice(ROWS)) == "lag" else g
    if k_axis is None:
        rings = int(answers.choice(FIRST_RING)) + np.arange(len(g))
        # A frame of N pixels has N/2 rings, or N/2 + 1 counting both 0 and Nyquist.
        k_axis = np.pi * rings / (len(g) - len(g) % 2 * (rings[0] == 0))
    if tau_axis is None:
        tau_axis = answers.lags(g.shape[1])
    elif tau and (unit := seconds(1, _words(tau)[-1])):
        tau_axis = tau_axis * unit
    return calibrated(Matrix(k_axis, tau_axis, g), answers, None if k else PER_PIXEL)


def _matrix_name(real: Mapping[str, np.ndarray], answers: Answers) -> str:
    names = [
        n for n, array in real.items() if array.ndim == 2 and min(array.shape) >= _SMALLEST_SIDE
    ]
    if not names:
        raise DDMError(
            f"{answers.name} holds no matrix of g against k and lag. Save the ring averages as "
            "one, with a vector q and a vector tau."
        )
    question = replace(MATRIX, choices=tuple(names))
    likely = [name for name in names if not _named(_NOT_G, name)]
    likely = [name for name in likely if _named(_G, name)] or likely
    if len(likely) != 1 or answers.has(question):
        answers.require("holds no one variable that is plainly the DDM matrix", question)
        return answers.choice(question)
    return likely[0]


def _axis(
    real: Mapping[str, np.ndarray], pattern: re.Pattern[str], matrix: str, file: str
) -> str | None:
    """Return the name of the vector that is named like an axis and is as long as a side."""
    names = [
        name
        for name, array in real.items()
        if array.ndim == 1 and _named(pattern, name) and len(array) in real[matrix].shape
        if (np.diff(array) >= 0).all() or (np.diff(array) <= 0).all()
    ]
    # Prefer the matrix's own struct, then physical values to counts of frames or rings.
    names = [n for n in names if n.rpartition(".")[0] == matrix.rpartition(".")[0]] or names
    names = [n for n in names if (real[n] != np.round(real[n])).any()] or names
    if any(not np.array_equal(real[name], real[names[0]]) for name in names):
        raise DDMError(
            f"In {file}, {listing(names)} could each be an axis of {matrix}. Save the matrix "
            "with one vector q and one vector tau."
        )
    return names[0] if names else None
