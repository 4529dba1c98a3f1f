"""Maps as inline PNG. Reduce large ones with `core.image.preview.Preview` first."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Callable, Sequence

import numpy as np

from ...core.image.bands import BLUE, GREEN, RED, declared_light
from ...core.image.preview import Preview
from ...core.image.scene import Scene
from ...core.image.source import Band
from ...core.legend.legend import Legend
from ...core.legend.palette import Color, label_color
from ...core.runtime.progress import Progress
from ...core.runtime.workers import Workers
from .axes import INK, svg, text
from .bands import band_title
from .markup import Html, tag
from .page import aside, figure
from .ramps import DARK_TO_BRIGHT, ramp_key, shade

# Above this, a noisy image takes twice as long to compress and gets hardly smaller.
PNG_EFFORT = 3
STRETCH_PERCENTILES = (2, 98)
# Smaller pictures are enlarged on screen, and show their pixels as squares.
SMOOTHED_FROM = 400
# The most width and height of a map with a scale bar.
MAP_SIZE = 820, 680


def image_figure(scene: Scene, preview: Preview, workers: Workers, progress: Progress) -> Html:
    """A colour composite, captioned with its bands. This reads the scene once."""
    chosen = composite_bands(scene.bands)
    values = preview.of_bands(scene, chosen, workers, progress)
    names = ", ".join(band_title(scene.bands[index]) for index in chosen)
    return figure("Image", composite(values), f"Red, green, blue: bands {names}.")


def confidence_figure(confidence: np.ndarray, valid: np.ndarray) -> Html:
    return shaded_figure("Confidence", confidence, valid, "0, unsure", "1, sure")


def shaded_figure(title: str, values: np.ndarray, valid: np.ndarray, low: str, high: str) -> Html:
    """Values from 0 to 1, whose two ends have these captions."""
    picture = _picture(shade(values, DARK_TO_BRIGHT), valid, f"{title} map")
    return figure(title, picture, ramp_key(DARK_TO_BRIGHT, low, high))


def reduction_note(preview: Preview) -> Html:
    if preview.step == 1:
        return Html()
    return aside(f"The pictures show one pixel in every {preview.step} × {preview.step}.")


def label_map(
    labels: np.ndarray, description: str, color: Callable[[int], Color] = label_color
) -> Html:
    """Each label in its colour, and 0 transparent."""
    return _picture(_colored(labels, color), labels != 0, description)


def scaled_map(labels: np.ndarray, legend: Legend, steps: np.ndarray | None) -> Html:
    """A map in its true shape and with north up, over a scale bar.

    ``steps`` is the (2, 2) matrix from a step of (columns, rows) to metres east and north. Without
    it the map is shown as it is stored, and has no scale.
    """
    to_screen = np.eye(2) if steps is None else steps * [[1], [-1]]
    rows, columns = labels.shape
    corners = np.einsum("ij,jk->ik", to_screen, [[0, columns, 0, columns], [0, 0, rows, rows]])
    size = np.ptp(corners, axis=1)
    scale = float((np.array(MAP_SIZE) / size).min())
    matrix = scale * np.column_stack([to_screen, -corners.min(axis=1)])
    width, height = (scale * size).tolist()
    colors = _colored(labels, lambda label: legend.colors[label - 1])
    image = tag(
        "image",
        href=_source(colors, labels != 0),
        width=columns,
        height=rows,
        transform=f"matrix({' '.join(f'{each:.6g}' for each in matrix.T.ravel())})",
        class_="reduced" if columns > width else None,
    )
    if steps is None:
        return svg((MAP_SIZE[0], round(height)), "The map", [image])
    return svg((MAP_SIZE[0], round(height) + 34), "The map", [image, *_scale_bar(scale, height)])


def _scale_bar(scale: float, top: float) -> list[Html]:
    """For ``scale`` units of the picture to a metre, with an arrow to the north."""
    most = MAP_SIZE[0] / 4 / scale
    power = 10.0 ** np.floor(np.log10(most))
    metres = max(each * power for each in (1, 2, 5) if each * power <= most)
    length, y = float(metres * scale), top + 16
    label = f"{metres / 1000:,.10g} km" if metres >= 1000 else f"{metres:.10g} m"
    arrow = length + 110
    return [
        tag("path", d=f"M1 {y - 5:.1f}v8h{length:.1f}v-8", stroke=INK, stroke_width=2, fill="none"),
        text(label, length + 10, y, "start", INK),
        tag("path", d=f"M{arrow:.1f} {y - 9:.1f}l6 17l-6 -4l-6 4z", fill=INK),
        text("N", arrow + 11, y, "start", INK),
    ]


def _colored(labels: np.ndarray, color: Callable[[int], Color]) -> np.ndarray:
    values, positions = np.unique(labels, return_inverse=True)
    colors = np.array([color(value) if value else (0, 0, 0) for value in values.tolist()], np.uint8)
    return colors[positions.reshape(labels.shape)]


def composite(values: np.ndarray, like: np.ndarray | None = None) -> Html:
    """Three bands as red, green and blue, each stretched by itself or ``like`` other values of the
    same pixels. NaN is transparent.
    """
    valid = np.asarray(np.isfinite(values).all(axis=2))
    colors = np.zeros(values.shape, np.uint8)
    if valid.any():
        low, high = np.percentile(
            (values if like is None else like)[valid], STRETCH_PERCENTILES, axis=0
        )
        span = np.where(high > low, high - low, 1)
        colors[valid] = 255 * np.clip((values[valid] - low) / span, 0, 1) ** 0.8
    return _picture(colors, valid, "Colour composite of the image")


def composite_bands(bands: Sequence[Band]) -> list[int]:
    """Indices of red, green and blue: true colour where the file tells them, else spread out."""
    light = declared_light(bands)
    if {RED, GREEN, BLUE} <= set(light):
        return [light[RED], light[GREEN], light[BLUE]]
    if len(bands) == 3:
        return [0, 1, 2]
    return [int(share * len(bands)) for share in (0.75, 0.5 if len(bands) < 20 else 0.25, 0.1)]


def png(pixels: np.ndarray) -> bytes:
    """The PNG file of (rows, columns, 4) bytes: red, green, blue and opacity."""
    rows, columns, _ = pixels.shape
    unfiltered_lines = np.pad(pixels.reshape(rows, -1), ((0, 0), (1, 0)))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(unfiltered_lines.tobytes(), PNG_EFFORT),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def _picture(colors: np.ndarray, valid: np.ndarray, description: str) -> Html:
    kind = "reduced" if valid.shape[1] >= SMOOTHED_FROM else None
    return tag("img", src=_source(colors, valid), alt=description, class_=kind)


def _source(colors: np.ndarray, valid: np.ndarray) -> str:
    pixels = np.dstack([colors, 255 * valid]).astype(np.uint8)
    return f"data:image/png;base64,{base64.b64encode(png(pixels)).decode()}"
