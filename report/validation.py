"""The report on areas and accuracy from a probability sample, and its sections."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ..core.evaluation.validation.estimates import Estimate
from ..core.evaluation.validation.planning import Plan
from ..core.evaluation.validation.result import Validation
from .parts import page
from .parts.areas import decimal_places
from .parts.intervals import interval_plot
from .parts.markup import Html, join
from .parts.run import Run, run_section

MOST_DRAWN_CLASSES = 60
OLOFSSON = (
    "Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E. and Wulder, M. A. "
    "(2014). Good practices for estimating area and assessing accuracy of land change. Remote "
    "Sensing of Environment 148, 42–57. doi:10.1016/j.rse.2014.02.015"
)
STEHMAN = (
    "Stehman, S. V. (2014). Estimating area and map accuracy for stratified random sampling when "
    "the strata are different from the map classes. International Journal of Remote Sensing 35, "
    "4923–4939. doi:10.1080/01431161.2014.930207"
)
FAY_AND_KIM = (
    "Fay, M. P. and Kim, S. (2017). Confidence intervals for directly standardized rates using "
    "mid-p gamma intervals. Biometrical Journal. doi:10.1002/bimj.201600111"
)
RUBIN = (
    "Rubin, D. B. (1981). The Bayesian bootstrap. The Annals of Statistics 9, 130–134. "
    "doi:10.1214/aos/1176345338"
)


def validation_report(result: Validation, plan: Plan | None, run: Run) -> str:
    advice = page.aside(
        "To copy into your own text, if the points were drawn at random and played no part in "
        "making the map. Add how you decided their classes, and mind any warnings above."
    )
    return page.page(
        "Areas and accuracy",
        run.subject,
        page.tiles(headline(result)),
        page.warnings(run.journal.warnings),
        areas_section(result),
        accuracy_section(result),
        page.section("More points", page.paragraph(plan.text)) if plan else Html(),
        page.section("Sample", sample_tables(result)),
        page.section("Method", advice, method(result, run.software)),
        run_section(run),
    )


def headline(result: Validation) -> list[tuple[str, str]]:
    estimates = result.estimates
    figures = [
        (
            page.percent(estimates.overall.value),
            f"overall accuracy; 95\N{NO-BREAK SPACE}% interval {span(estimates.overall)}",
        ),
        (f"{estimates.answers.sum():,}", "random points checked"),
        (f"{len(result.classes.names):,}", "classes"),
    ]
    if result.to_hectares:
        hectares = estimates.assessed * result.to_hectares
        figures.append((f"{page.decimal(hectares, decimal_places(hectares))} ha", "assessed"))
    return figures


def area_cells(result: Validation) -> tuple[str, list[list[str]]]:
    """The unit, and for each class its estimate, interval, share, margin and counted area."""
    unit, mapped, areas = _in_units(result)

    def number(value: float) -> str:
        """More than three digits would claim a precision that no sample has."""
        return page.decimal(value, decimal_places(value) if 0 < value < np.inf else 0)

    return unit, [
        [
            number(area.value),
            f"{number(area.low)} to {number(area.high)}" if np.isfinite(area.low) else page.MISSING,
            page.percent(share.value / result.estimates.assessed),
            number(area.margin),
            number(size),
        ]
        for size, area, share in zip(mapped, areas, result.estimates.areas)
    ]


def areas_section(result: Validation) -> Html:
    (unit, cells), (_, mapped, areas) = area_cells(result), _in_units(result)
    header = "Class", f"Estimated area ({unit})", "95 % interval", "Share", "± 1.96 SE", "Counted"
    classes, drawn = result.classes, slice(MOST_DRAWN_CLASSES)
    left = "; ".join(
        f"“{name}”, {result.area_text(area)}" for name, area in result.excluded.items()
    )
    return page.section(
        "Areas",
        page.paragraph("Quote the estimated area with its 95 % interval."),
        page.table(header, ([name, *row] for name, row in zip(_swatches(result), cells)), faint=2),
        page.paragraph(f"Left out of all figures, and counted from the map: {left}.")
        if left
        else Html(),
        page.aside(
            "“Counted” is the area of the map's pixels. It carries the map's errors, which the "
            "estimate corrects by the sample. The margin of 1.96 standard errors (SE) is there for "
            "those who ask for it, but it is too narrow where the sample found few errors."
        ),
        page.figure(
            "",
            interval_plot(
                classes.names[drawn],
                classes.colors[drawn],
                areas[drawn],
                mapped[drawn],
                f"Area ({unit})",
            ),
            "Bars are the estimates, whiskers their 95 % intervals, and diamonds the counted "
            "areas. A small class has a long whisker where more of it could lie, unseen, between "
            "the points of a large one.",
        ),
    )


def accuracy_section(result: Validation) -> Html:
    estimates = result.estimates
    counts = estimates.counts.sum(axis=1).tolist()
    rows = [
        (
            name,
            f"{count:,}",
            *(cell for each in both for cell in (page.percent(each.value), span(each))),
            *(page.decimal(100 * each.margin, 1) for each in both),
        )
        for name, count, *both in zip(
            _swatches(result), counts, estimates.users, estimates.producers
        )
    ]
    header = ["Class", "Points", "User's", "95 % interval", "Producer's", "95 % interval"]
    return page.section(
        "Accuracy",
        page.paragraph(
            f"The map is right on {page.percent(estimates.overall.value)} of the area, with a 95 % "
            f"interval of {span(estimates.overall)}."
        ),
        page.table([*header, "User's ±", "Producer's ±"], rows, faint=2),
        page.aside(
            "User's accuracy is how much of the mapped class is right, and producer's accuracy how "
            "much of the true class the map found. “Points” counts those that the map gives the "
            "class. The last two columns are 1.96 standard errors, in percentage points."
        ),
    )


def sample_tables(result: Validation) -> Html:
    """The strata, and the error matrix."""
    names, estimates, has_area = result.classes.names, result.estimates, result.stratum_areas > 0
    columns = (
        result.strata,
        map(page.percent, result.stratum_areas / result.stratum_areas.sum()),
        *([f"{n:,}" for n in each.tolist()] for each in (estimates.answers, result.unanswered)),
    )
    header = ("Stratum", "Share of the area", "Answered points", "Unanswered points")
    strata = page.figure("Strata", page.table(header, compress(zip(*columns), has_area)))
    if len(names) > MOST_DRAWN_CLASSES:
        too_many = f"The error matrix is not shown for more than {MOST_DRAWN_CLASSES} classes."
        return join(strata, page.paragraph(too_many))

    def table(cells: np.ndarray, form: str) -> Html:
        cells = np.column_stack([cells, cells.sum(axis=1)])
        rows = zip([*_swatches(result), "Total"], [*cells, cells.sum(axis=0)])
        body = [[name, *(format(cell, form) for cell in row)] for name, row in rows]
        return page.table(["Map", *names, "Total"], body)

    sides = "Rows: map. Columns: answers."
    return join(
        strata,
        page.figure("Error matrix, in points", table(estimates.counts, ","), sides),
        page.figure("Error matrix, in shares of the area", table(estimates.matrix, ".4f"), sides),
    )


def method(result: Validation, software: str) -> Html:
    """A paragraph that can be cited, and its sources."""
    answers, overall = (
        result.estimates.answers[result.estimates.answers > 0],
        result.estimates.overall,
    )
    sizes = " to ".join(f"{size:,}" for size in sorted({int(answers.min()), int(answers.max())}))
    strata = "the classes of another map" if result.has_other_strata else "the map's classes"
    source = "Stehman (2014)" if result.has_other_strata else "Olofsson et al. (2014)"
    unseen = 1 - result.estimates.assessed / result.mapped.sum()
    unknown = result.unanswered.sum() + result.obscured
    sentences = [
        f"Accuracy and areas were estimated from a stratified random sample of {answers.sum():,} "
        f"pixels, with {strata} as {len(answers):,} strata and {sizes} pixels in each.",
        f"A further {unknown:,} sampled pixels got no reference class and were left out."
        * bool(unknown),
        f"The estimates leave out {page.percent(unseen)} of the map, which was not sampled."
        * bool(unseen > 1e-9),
        f"We used the stratified estimators of {source}, which weight each stratum by its area, "
        f"as implemented in {software}. The 95 % intervals are from a Bayesian bootstrap within "
        "strata (Rubin 1981), with a mid-p correction after Fay and Kim (2017) for errors that the "
        f"sample did not meet. The overall accuracy was {page.percent(overall.value)}, with an "
        f"interval of {span(overall)} and a margin of 1.96 standard errors of "
        f"{page.percent(overall.margin)}.",
    ]
    sources = [FAY_AND_KIM, OLOFSSON, RUBIN, *[STEHMAN] * result.has_other_strata]
    return join(page.paragraph(" ".join(filter(None, sentences))), *map(page.aside, sources))


def span(share: Estimate) -> str:
    """Its limits, in per cent."""
    return (
        f"{100 * share.low:.1f} to {page.percent(share.high)}"
        if np.isfinite(share.low)
        else page.MISSING
    )


def _in_units(result: Validation) -> tuple[str, np.ndarray, list[Estimate]]:
    """The unit, and in it the counted and the estimated areas."""
    unit, factor = "ha", result.to_hectares
    if factor is None:
        unit, factor = "% of the map", 100 / result.mapped.sum()
    return unit, result.mapped * factor, [area.times(factor) for area in result.estimates.areas]


def _swatches(result: Validation) -> list[Html]:
    return list(map(page.swatch, result.classes.colors, result.classes.names))
