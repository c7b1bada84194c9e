"""The wells of a plate, in the spellings of microscopes and people."""

import re

_WELL = re.compile(r"(?:(?<=[Ww]ell)|(?<![A-Za-z\d]))([A-P])[-_/ ]?0?([1-9]|1\d|2[0-4])(?!\d)")


def well_name(row: int, column: int) -> str:
    """Return the name of a well whose row and column count from 0."""
    first, last = divmod(row, 26)
    return f"{'A' * first}{chr(ord('A') + last)}{column + 1}"


def well_in(name: str) -> str:
    """Return the well that a name holds, or "".

    Examples:
        >>> [well_in(name) for name in ("B03", "run_WellC12_Seq", "A1-Site_0", "HCB1", "Pos3")]
        ['B3', 'C12', 'A1', '', '']
    """
    found = _WELL.search(name)
    return found[1] + found[2] if found else ""
