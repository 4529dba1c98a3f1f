"""What a person would call a colour."""

from colorsys import rgb_to_hsv


def hue_of(color):
    hue, saturation, _ = rgb_to_hsv(*color)
    names = {"red": (0, 9), "brown": (10, 55), "green": (65, 175), "blue": (190, 255)}
    found = (name for name, (low, high) in names.items() if low <= 360 * hue <= high)
    return next(found, "other") if saturation > 0.1 else "grey"
