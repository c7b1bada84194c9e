"""The colours of plots, which suit their background and colour-blind readers."""

from dataclasses import dataclass

import numpy as np

from napari_ddm.plots.sketch import Numbers

# Each by whether the background is dark. Okabe and Ito's palette, in the order of contrast:
_SERIES = {
    True: ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#D55E00"),
    False: ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
}
# Cool colours only, as orange and red are kept for what is wrong.
_SHADES = {True: ("#7B8CFF", "#56B4E9", "#7FE0D0"), False: ("#3B3FA8", "#0072B2", "#00897B")}
# Viridis, less the end that vanishes on the background.
_SCALE = {
    True: ("#355F8D", "#287C8E", "#1F988B", "#2FB47C", "#67CC5C", "#B2DD2D", "#FDE725"),
    False: ("#440154", "#472F7D", "#39568C", "#2A788E", "#1F988B", "#35B779", "#7AD151"),
}
ON_A_MAP = "#D55E00"
"""Stands out from every colour of a map."""


@dataclass(frozen=True)
class Palette:
    """Colours as "#rrggbb"."""

    background: str
    text: str

    @property
    def is_dark(self) -> bool:
        """Whether the background is."""
        channels = bytes.fromhex(self.background[1:])
        return min(channels) + max(channels) < 256

    @property
    def grey(self) -> str:
        """For what stands back."""
        return blend((self.background, self.text), [0.3])[0]

    @property
    def series(self) -> tuple[str, ...]:
        """The colours of data sets."""
        return _SERIES[self.is_dark]

    def colour(self, index: int) -> str:
        """Return the colour of the `index`-th data set."""
        return self.series[index % len(self.series)]

    def shade(self, index: int) -> str:
        """Return the colour of the `index`-th of a few curves that belong together."""
        return _SHADES[self.is_dark][index % 3]

    def by_logarithm(self, values: Numbers) -> list[str]:
        """Return a colour for each positive value, from dark for the least to light."""
        if not len(logs := np.log(values)):
            return []
        return blend(_SCALE[self.is_dark], (logs - logs.min()) / (np.ptp(logs) or 1.0))


PAPER = Palette("#FFFFFF", "#222222")


def blend(stops: tuple[str, ...], shares: Numbers) -> list[str]:
    """Return the colours at `shares` of the way through evenly spaced `stops`."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    mixed = [np.interp(shares, np.linspace(0, 1, len(stops)), each) for each in channels]
    return [f"#{bytes(colour).hex()}" for colour in np.rint(mixed).astype(np.uint8).T.tolist()]
