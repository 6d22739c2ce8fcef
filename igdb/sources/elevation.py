"""The height of the land and the depth of the sea, from which the grids are built."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from igdb.records import Provenance
from igdb.resources import bundled
from igdb.sources.raster import resample

_ETOPO5 = Provenance("elevation", "ETOPO5", "1988", "public domain", "NOAA ETOPO5")

_ON_THE_BORDER = 1e-6
"""In cells. Grid points lie on cells' borders, where rounding must not decide the side."""


@dataclass(frozen=True, eq=False)
class Elevation:
    """Heights of the whole Earth. Zero and below is under water."""

    metres: NDArray[np.int16]
    """Square cells, the north row first, from 180 W."""
    source: Provenance

    def sample(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.int16]:
        """Return the height in metres of the cell that holds each point; on a border, the one south-east."""
        height, width = self.metres.shape
        rows = np.floor((90 - np.asarray(lat, float)) * (height / 180) + _ON_THE_BORDER).astype(np.intp)
        columns = np.floor((np.asarray(lon, float) + 180) * (width / 360) + _ON_THE_BORDER).astype(np.intp)
        return self.metres[rows.clip(0, height - 1), columns % width]


def read_elevation(source: str | Path | None = None) -> Elevation:
    """Read the bundled ETOPO5, or a raster file."""
    return Elevation(resample(Path(source) if source else bundled("data", "elevation.tif")), _ETOPO5)
