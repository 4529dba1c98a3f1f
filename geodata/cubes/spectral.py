"""What a file says about its bands."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .archive import Metadata, as_numbers
from .choice import WAVELENGTH_NAMES, Layout

NANOMETERS = "Nanometers"
MICROMETERS = "Micrometers"
_UNITS = {
    **dict.fromkeys(("nm", "nano"), NANOMETERS),
    **dict.fromkeys(("um", "µm", "μm", "micr"), MICROMETERS),
}
# From the ultraviolet to the thermal infrared. The two ranges cannot be confused.
_LIGHT = {NANOMETERS: (200, 20_000), MICROMETERS: (0.2, 20)}


@dataclass(frozen=True)
class Spectral:
    """One entry per band in each list that is known. ``widths`` are full widths at half maximum."""

    wavelengths: np.ndarray | None = None
    unit: str = ""
    widths: np.ndarray | None = None
    good: np.ndarray | None = None
    names: tuple[str, ...] = ()

    def band_name(self, index: int) -> str:
        if self.names:
            return self.names[index]
        if self.wavelengths is None:
            return ""
        return f"{self.wavelengths[index]:.7g} {self.unit}".strip()

    def band_items(self, index: int) -> dict[str, str]:
        """Band metadata, under the names that GDAL gives to an ENVI header's."""
        lists = {"wavelength": self.wavelengths, "fwhm": self.widths, "bbl": self.good}
        items = {key: f"{each[index]:.10g}" for key, each in lists.items() if each is not None}
        return {**items, "wavelength_units": self.unit} if self.unit else items


def find_spectral(metadata: Metadata, layout: Layout) -> Spectral:
    if layout.band_axis is None:
        return Spectral()
    count = layout.shape[2]
    wavelengths, unit = _wavelengths(metadata, count)
    good = metadata.numbers("goodwavelengths", "bbl", lengths=[count])
    texts = (
        values
        for values in metadata.values("bandnames", "band", "bands")
        if values.dtype.kind == "U"
    )
    return Spectral(
        wavelengths,
        unit,
        metadata.numbers("fwhm", lengths=[count]),
        _outside_absorption(metadata, wavelengths) if good is None else good,
        next((tuple(map(str.strip, names.tolist())) for names in texts if len(names) == count), ()),
    )


def _wavelengths(metadata: Metadata, count: int) -> tuple[np.ndarray | None, str]:
    # A plain “band” coordinate holds wavelengths only if it has their unit.
    for names, needs_unit in ((WAVELENGTH_NAMES, False), (("band", "bands"), True)):
        for source in metadata.all(*names):
            if source.size not in (1, count):
                continue
            values = as_numbers(source.whole().ravel())
            stated = Metadata(metadata.archive, source).own().text("units", "unit")
            stated = stated or metadata.text(
                "wavelengthunits", "wavelengthunit", "wavelengthsunits"
            )
            unit = _UNITS.get(stated.lower()[:4], "")
            if len(values) == count and (unit or not needs_unit):
                return values, unit or stated or unit_by_size(values)
    return None, ""


def unit_by_size(wavelengths: np.ndarray) -> str:
    if np.array_equal(wavelengths, np.arange(len(wavelengths)) + 1):
        return ""
    fits = (
        unit
        for unit, (low, high) in _LIGHT.items()
        if low <= min(wavelengths) <= max(wavelengths) <= high
    )
    return next(fits, "")


def _outside_absorption(metadata: Metadata, wavelengths: np.ndarray | None) -> np.ndarray | None:
    """NEON names the water vapour windows, in which its bands hold no signal."""
    found = (metadata.numbers(f"bandwindow{number}nanometers", lengths=[2]) for number in (1, 2))
    windows = [window for window in found if window is not None]
    if wavelengths is None or not windows:
        return None
    outside = [(wavelengths < low) | (wavelengths > high) for low, high in windows]
    return np.asarray(np.all(outside, axis=0), float)
