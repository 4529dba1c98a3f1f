"""Finding a model's bands in another image."""

import pytest

from s2dl.core.errors import S2DLError
from s2dl.core.image.source import Band
from s2dl.core.models.matching import match_bands
from s2dl.core.models.saved import BandLayout
from s2dl.core.runtime.progress import Progress


def bands(*facts, unit="nm"):
    """Each fact is a name, a wavelength, or None."""
    return [
        Band(number, fact) if isinstance(fact, str) else Band(number, "", fact, unit)
        for number, fact in enumerate(facts, 1)
    ]


def plain(count):
    return bands(*[None] * count)


def matched(own, offered, used=None, chosen=None, count=None, progress=None, ordered=False):
    """The numbers of the offered bands that stand for the ``used`` ones of the model's image."""
    layout = BandLayout(len(own), tuple(chosen or range(1, len(own) + 1)))
    wanted = [own[number - 1] for number in used or layout.chosen]
    count, progress = count or len(offered), progress or Progress()
    return [band.number for band in match_bands(wanted, layout, offered, count, progress, ordered)]


@pytest.mark.parametrize(
    ("own", "offered", "expected"),
    [
        (bands(490, 560), bands(0.865, 0.559, 0.492, unit="Micrometers"), [3, 2]),
        (bands(490, 560), bands(0.56, 0.49, unit="µm"), [2, 1]),
        (bands(490, 560), bands(0.56, 0.49, unit=""), [2, 1]),
        (bands(490, 560), bands(560, 490, unit=" NM. "), [2, 1]),
        (bands("grün", "rot"), bands("rot", "gru\N{COMBINING DIAERESIS}n"), [2, 1]),
        (bands(1613.7, 2202.4), bands(2185.7, 1610.4), [2, 1]),
        (bands(900, 910, 910.4, 920, 930), bands(930, 920, 910.5, 910.1, 900), [5, 4, 3, 2, 1]),
        (bands(490, 560, 490, 560), bands(490, 560, 490, 560), [1, 2, 3, 4]),
        (bands("Red", "NIR"), bands("nir ", "blue", "RED"), [3, 1]),
        (bands("Band 3", "Band 1"), bands("Band 1", "Band 2", "Band 3"), [3, 1]),
        (bands(490, 560, "slope"), bands("slope", 560, 490), [3, 2, 1]),
        (bands(490, 560, None), bands(443, 490, 560, None), [2, 3, 4]),
        (bands(490, 560), plain(2), [1, 2]),
        (bands("red", "nir"), bands("Band 1", "Band 2"), [1, 2]),
    ],
)
def test_bands_are_found(own, offered, expected):
    assert matched(own, offered) == expected


@pytest.mark.parametrize(
    ("offered", "count", "expected"),
    [
        (plain(6), 6, [2, 5]),
        (plain(3), 3, [1, 3]),
        (plain(2), 2, [1, 2]),
        (plain(9)[6:], 9, [7, 9]),
        (plain(6)[1:], 6, [2, 5]),
    ],
)
def test_positions_mind_the_bands_that_were_chosen_and_dropped(offered, count, expected):
    assert matched(plain(6), offered, used=[2, 5], chosen=[2, 4, 5], count=count) == expected


@pytest.mark.parametrize(
    ("own", "offered", "message"),
    [
        (bands(490, 560), bands(490, 665), r"lacks.* 2 \(560 nm\).*unmatched.* 2 \(665 nm\)"),
        (bands(2000, 2010, 2020), bands(2000, 2020, 2030), r"model: 2 \(2010 nm\)\."),
        (bands("red", "nir"), bands("red", "swir"), r"2 \(nir\).*list the bands in BANDS"),
        (bands("red", "nir"), bands("red"), r"lacks.* 2 \(nir\)"),
        (bands(*range(400, 900, 10)), bands(1500), "and 44 more"),
        (plain(4), plain(5), "4 of the 4 bands.*offers 5"),
        (bands(490, 560), plain(3), r"offers 3.*1 \(490 nm\)"),
    ],
)
def test_a_mismatch_is_explained(own, offered, message):
    with pytest.raises(S2DLError, match=message):
        matched(own, offered)


def test_bands_that_the_user_lists_may_have_other_names_but_not_other_wavelengths():
    progress = Progress()
    assert matched(bands("B4", "B8"), bands("red", "nir"), progress=progress, ordered=True) == [
        1,
        2,
    ]
    assert "by position" in progress.journal.warnings[0]
    with pytest.raises(S2DLError, match="lacks"):
        matched(bands(490, 560), bands(665, 842), ordered=True)
