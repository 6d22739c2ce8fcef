"""Make data/elevation.tif from NOAA's ETOPO5, as Debian's ferret-datasets ships it.

Run as `python data/make_elevation.py [ETOPO5.cdf] [-o OUT.tif]`.
"""

import argparse
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.transform import from_origin
from scipy.io import netcdf_file

ETOPO5 = Path("/usr/share/ferret-vis/data/etopo5.cdf")
STEP_DEG = 5 / 60
SHAPE = (2161, 4320)
EXACT_WITHIN_M = 200
"""Heights and depths up to this keep whole metres, because they decide where the coast is."""
QUANTUM_M = 20
"""The rest are rounded to this, which divides EXACT_WITHIN_M and is well below ETOPO5's own error."""


def read_etopo5(path: Path) -> NDArray[np.int16]:
    """Return ETOPO5 in metres, with the first row at 90° N and the first column at 180° W."""
    with netcdf_file(path, mmap=False) as file:
        metres = file.variables["ROSE"][:]
    if metres.shape != SHAPE:
        raise SystemExit(f"{path} is not ETOPO5: its grid is {metres.shape}, not {SHAPE}.")
    return np.roll(metres[::-1], SHAPE[1] // 2, axis=1).astype(np.int16)


def quantise(metres: NDArray[np.int16]) -> NDArray[np.int16]:
    """Round away the detail that costs the most space, without changing any sign."""
    rounded = np.round(metres / QUANTUM_M) * QUANTUM_M
    return np.where(np.abs(metres) <= EXACT_WITHIN_M, metres, rounded).astype(np.int16)


def write_geotiff(metres: NDArray[np.int16], path: Path) -> None:
    """Write the grid with each pixel centred on its ETOPO5 node."""
    # ETOPO5 samples the whole multiples of 5', so the pixels' outer edges lie half a step beyond them.
    transform = from_origin(-180 - STEP_DEG / 2, 90 + STEP_DEG / 2, STEP_DEG, STEP_DEG)
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=SHAPE[0],
        width=SHAPE[1],
        count=1,
        dtype="int16",
        crs="EPSG:4326",
        transform=transform,
        compress="deflate",
        zlevel=9,
        predictor=2,
        tiled=True,
    ) as raster:
        raster.write(metres, 1)
        raster.set_band_unit(1, "metre")
        raster.update_tags(TIFFTAG_IMAGEDESCRIPTION="ETOPO5 (NOAA NGDC, 1988; public domain), rounded")


def main() -> None:
    """Convert the file named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", type=Path, default=ETOPO5)
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).with_name("elevation.tif"))
    arguments = parser.parse_args()
    if not arguments.source.is_file():
        parser.error(
            f"{arguments.source} does not exist: install ferret-datasets, or give etopo5.cdf's path."
        )
    write_geotiff(quantise(read_etopo5(arguments.source)), arguments.output)


if __name__ == "__main__":
    main()
