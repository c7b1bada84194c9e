import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_ddm.errors import DDMError
from napari_ddm.importing import table
from napari_ddm.importing.questions import Answers


def read_table(path):
    found = table.read_table(path, Answers(path.name, {}))
    return found.k, found.tau, found.g


K = np.array([0.5, 1.125, 2.25])
TAU = np.array([0.01, 0.025, 1.5, 12.0])
G = np.round(1000 + 1234.567 * np.outer(K, TAU), 3)


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def matrix(corner="tau_s", k=K, tau=TAU, g=G):
    return lines([[corner, *k], *([t, *row] for t, row in zip(tau, g.T, strict=True))])


def long_form(header="k,tau,g", k=K, tau=TAU):
    return lines([[header], *([k[i], tau[j], G[i, j]] for i, j in np.ndindex(G.shape))])


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "g.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "g.csv")

    return read_text


def assert_original(result):
    for found, expected in zip(result, (K, TAU, G), strict=True):
        assert found.dtype == np.float64
        assert_allclose(found, expected, rtol=1e-12)


RESPELLINGS = {
    "plain": lambda text: text,
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "padded": lambda text: text.replace(",", " , "),
    "german": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "quoted decimal commas": lambda text: "\n".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"' for line in text.splitlines()
    ),
    "titles": lambda text: "Strain 7, run 2,,\nexposure time (ms),5\n\n" + text + "\n,,\nend\n",
    "blank lines": lambda text: text.replace("\n", "\n\n"),
    "margins": lambda text: "".join(f",,{line},,\n" for line in text.splitlines()),
    "header as comment": lambda text: "# " + text,
    "row commented out": lambda text: text + "# 0.5,99,7\n",
    "rows reversed": lambda text: "\n".join(text.splitlines()[:1] + text.splitlines()[:0:-1]),
}


@pytest.mark.parametrize("form", [matrix, long_form])
@pytest.mark.parametrize("respelling", RESPELLINGS)
def test_ordinary_respellings_give_the_same_table(read, form, respelling):
    assert_original(read(RESPELLINGS[respelling](form())))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_units_survive_every_encoding(read, encoding):
    assert_original(read(long_form("k (1/µm),tau (µs),g", tau=TAU * 1e6), encoding))


@pytest.mark.parametrize(
    ("header", "k_factor", "tau_factor"),
    [
        ("q [nm^-1],tau [ms],g", 1e-3, 1e3),
        ("k_per_um,lag_s,dicf", 1, 1),
        ("k / µm⁻¹,τ / ms,g(k,τ)", 1, 1e3),
        ("Wavenumber (1/m),Lag time (min),signal", 1e6, 1 / 60),
        ("k (rad/mm),Δt in ms,D", 1e3, 1e3),
        ("k (cycles/um),dt,g", 0.5 / np.pi, 1),
        ("k,tau,g\n1/nm,ms,a.u.", 1e-3, 1e3),
        ("k (1/nm),tau (ms),g\n1/nm,ms,-", 1e-3, 1e3),
    ],
)
def test_units_in_the_header_are_converted(read, header, k_factor, tau_factor):
    assert_original(read(long_form(header, K * k_factor, TAU * tau_factor)))


def test_a_matrix_says_in_its_labels_which_way_it_runs(read):
    assert_original(read(matrix("k", k=TAU, tau=K, g=G.T)))
    assert_original(read(matrix("tau (ms) \\ k (1/nm)", K / 1000, TAU * 1000)))
    assert_original(read(matrix("", [f"q = {k / 1000} 1/nm" for k in K])))
    assert_original(read(matrix("tau", [f"k={k}" for k in K])))


def test_other_columns_and_their_order_do_not_matter(read):
    rows = [[9, G[i, j], 0.1, j, TAU[j], K[i], "ok"] for i, j in np.ndindex(G.shape)]
    assert_original(read(lines([["", "g", "g_error", "lag", "tau", "k", "note"], *rows])))


def test_zero_lag_zero_k_and_empty_rings_are_left_out(read):
    g = np.pad(G, ((1, 1), (1, 0)))
    g[0] = g[-1] = np.nan
    assert_original(read(matrix("tau", [0, *K, 9.5], [0, *TAU], g)))


def test_thousands_separators_are_told_from_decimal_marks(read):
    *_, g = read("k;tau;g\n0,5;0,1;1.234\n0,5;0,2;1.234.567,5\n0,5;0,3;12 345\n")
    assert g.tolist() == [[1234, 1234567.5, 12345]]


DOUBTFUL = [
    ("k;tau;g\n1;1;1.234\n1;2;2.345\n", "thousands"),
    ("k;tau;g\n0,5;0.1;1.234\n", "thousands"),
    (matrix(""), "corner"),
    (matrix("tau (frames)"), "unit"),
    (long_form("k (1/px),tau,g"), "unit"),
    (long_form("k (nm),tau,g"), "unit"),
    (long_form("k,lag,g", tau=[1, 2, 3, 4]), "frames"),
    (long_form("k,tau,isf"), "not the ISF"),
    ("tau in ms\n" + matrix("tau"), "title"),
    (long_form().partition("\n")[2], "corner|header"),
    (long_form().replace(".", ","), "cells"),
    (long_form() + "0.5,0.01,7\n", "more than one g"),
    (long_form() + "0.5,-1,7\n", "negative"),
    (matrix().rpartition(",")[0], "truncated"),
    (matrix().replace("1.125", "n/a"), "line 1, 'n/a'"),
    (matrix().replace("1006.173", "#DIV/0!"), "line 2"),
    ("k,tau,g\n", "no numbers"),
    ("", "no numbers"),
    ("PK\x03\x04\x00\x00 a spreadsheet's own format", "not a text table"),
]


@pytest.mark.parametrize(("text", "cause"), DOUBTFUL, ids=[cause for _, cause in DOUBTFUL])
def test_doubtful_tables_are_refused_with_the_cause(read, text, cause):
    with pytest.raises(DDMError, match=cause):
        read(text)


def test_tables_beyond_the_limits_are_refused(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_TABLE_VALUES", 11)
    with pytest.raises(DDMError, match="limit is 11 pairs"):
        read(matrix())
    monkeypatch.setattr("napari_ddm.importing.table.MAX_TABLE_BYTES", 10)
    with pytest.raises(DDMError, match="limit for a table"):
        read(matrix())


def test_a_missing_table_is_named(tmp_path):
    with pytest.raises(DDMError, match="absent"):
        read_table(tmp_path / "absent.csv")


def test_the_measured_table_equals_numpys_reading(shared_data):
    path = shared_data / "bacteria-dicf" / "dicf.csv"
    cells = np.genfromtxt(path, delimiter=",")
    k, tau, g = read_table(path)
    assert_array_equal(k, cells[0, 1:])
    assert_array_equal(tau, cells[1:, 0])
    assert_array_equal(g, cells[1:, 1:].T)
