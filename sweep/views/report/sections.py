"""The sections of a report that hold results: tables, remarks and figures."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import xarray as xr

from sweep.analysis.fit.results import concerns
from sweep.analysis.sensitivity import sensitivity
from sweep.core.errors import InputError, SweepWarning
from sweep.io.cube.reading import is_complete
from sweep.views.panels import (
    ANSWERS,
    SAMPLE,
    Figures,
    answer_figures,
    bars_panel,
    drawable_names,
    field_figures,
    fit_figures,
    is_of_draws,
    name_of,
    ranking_of,
    sampling_method,
    short_answer,
    sweep_figures,
    within_reach,
    worded,
)
from sweep.views.report.facts import Table, interval_table, range_table
from sweep.views.report.findings import fit_tables, ranking_table
from sweep.views.report.verdicts import cautions_of, design_tables, question, reliability_tables
from sweep.views.wording import sentence_case

# The most values that are analysed for a report's sensitivity section.
_MOST_ANALYSED = 2e8
_MOST_CONCERNS = 50
_SENSITIVITY_SHARE = 0.3


@dataclass
class Part:
    """A run of a section under one subheading."""

    heading: str = ""
    tables: Sequence[Table] = ()
    figures: Figures = field(default_factory=Figures)


@dataclass
class Section:
    heading: str
    parts: Sequence[Part] = ()
    text: str = ""
    warnings: Sequence[str] = ()
    answer: Sequence[str] = ()


def result_sections(cube: xr.Dataset, names: Sequence[str], budget: float) -> list[Section]:
    """The sections for a cube of any kind. Their figures add about `budget` bytes to the page."""
    kind = cube.attrs.get("kind", "sweep")
    if kind == "fit":
        warned = [sentence_case(text) for text in concerns(cube)]
        if more := warned[_MOST_CONCERNS:]:
            warned[_MOST_CONCERNS:] = [f"There are {len(more):,} more warnings."]
        return [
            Section("Fit", [Part("", [*fit_tables(cube)], fit_figures(cube, budget))], "", warned)
        ]
    if kind in ANSWERS:
        return [_answered(cube, names, budget)]
    if kind == "sensitivity":
        outputs = [cube[n].attrs.get("output", n) if n in cube else n for n in names]
        known = cube.attrs["outputs"].split()
        return [_sensitivity(cube, [n for n in known if n in outputs] or known, budget)]
    names = names or drawable_names(cube)
    # A fit's draws move together, so they cannot be ranked one by one.
    share = _SENSITIVITY_SHARE * (cube.sizes.get(SAMPLE, 0) > 1 and not is_of_draws(cube))
    # Morris trajectories show no distribution, so their figures are those of the sensitivity.
    drawn = () if sampling_method(cube) == "morris" else names
    figures = sweep_figures(cube, drawn, (1 - share) * budget)
    tables = interval_table(cube, names) if is_of_draws(cube) and SAMPLE in cube.dims else []
    sections = [Section("Results", [Part("", [*tables, range_table(cube, names)], figures)])]
    return sections + ([_of_samples(cube, names, share * budget)] if share else [])


def headline(cube: xr.Dataset) -> tuple[list[str], list[Table]]:
    """The answer in a few sentences and one table, for a page that shows it before the report."""
    cube, kind = worded(cube), cube.attrs.get("kind", "sweep")
    if kind == "fit":
        return [], [next(fit_tables(cube))]
    if kind in ANSWERS:
        table = next(design_tables(cube) if kind == "design" else reliability_tables(cube))
        return short_answer(cube), [table]
    names = drawable_names(cube)
    tables = interval_table(cube, names) if is_of_draws(cube) and SAMPLE in cube.dims else []
    return [], tables or [range_table(cube, names)]


def _answered(cube: xr.Dataset, names: Sequence[str], budget: float) -> Section:
    kind = cube.attrs["kind"]
    tables = design_tables(cube) if kind == "design" else reliability_tables(cube)
    parts = [Part("", figures=answer_figures(cube, names, budget)), Part("", [*tables])]
    warned = [*map(sentence_case, cautions_of(cube))]
    return Section(kind.title(), parts, " ".join(question(cube)), warned, short_answer(cube))


def _of_samples(cube: xr.Dataset, names: Sequence[str], budget: float) -> Section:
    """The sensitivity of a sampled cube, or the reason that it has none."""
    if not is_complete(cube):
        return Section("Sensitivity", text="Left out: a part of a design would mislead.")
    plain = [name for name in names if not name.startswith("d_")] or names
    coarse, thinned = within_reach(cube, plain, _MOST_ANALYSED)
    coarse.encoding = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        try:
            result = sensitivity(coarse, plain)
        except InputError as error:
            return Section("Sensitivity", text=f"Left out: {error}")
    section = _sensitivity(result, result.attrs["outputs"].split(), budget)
    section.warnings = [sentence_case(str(w.message)) for w in caught if w.category is SweepWarning]
    for part in section.parts:
        further = part.figures.thinned
        part.figures.thinned = further | {
            dim: (further.get(dim, counts)[0], counts[1]) for dim, counts in thinned.items()
        }
    return section


def _sensitivity(result: xr.Dataset, outputs: Sequence[str], budget: float) -> Section:
    parts = []
    for output in outputs:
        summary = ranking_of(result, output)
        figures = field_figures(result, output, summary, budget / len(outputs))
        bars = bars_panel(result, output, result.attrs["ranked_by"], summary)
        figures.panels.insert(0, (bars, result))
        parts.append(
            Part(name_of(result, output), [ranking_table(result, output, summary)], figures)
        )
    return Section("Sensitivity", parts, f"Method: {result.attrs['description']}.")
