"""What is drawn of a cube, decided once.

A cube becomes `Panel`s, which say what is to be drawn but not how. Matplotlib draws them for
`plot`, and a report's script draws the same ones in the browser. Both use only the names here.
"""

from sweep.views.panels.answers import answer_figures, short_answer
from sweep.views.panels.choosing import picture_panels
from sweep.views.panels.colours import INK, MUTED, Bands, bands, ramps
from sweep.views.panels.galleries import (
    Figures,
    field_figures,
    fit_figures,
    sweep_figures,
    within_reach,
)
from sweep.views.panels.naming import name_of, worded
from sweep.views.panels.narrowing import usual_index
from sweep.views.panels.panel import (
    Axis,
    Field,
    Frame,
    Panel,
    Series,
    finite_range,
    framed,
    limits,
    without_noise,
)
from sweep.views.panels.pooling import pooled_quantiles
from sweep.views.panels.rankings import MEASURES, bars_panel, ranking_of, remarks
from sweep.views.panels.readings import GROUP
from sweep.views.panels.results import (
    ANSWERS,
    Asked,
    check_variables,
    drawable_names,
    result_panel,
    sampling_method,
)
from sweep.views.panels.scenery import Scenery
from sweep.views.panels.shapes import SIGNS, STYLES, Caption, Level, Outline, Shape
from sweep.views.panels.sketch import base_notes, sketch_panel
from sweep.views.panels.view import SAMPLE, is_of_draws

__all__ = [
    "ANSWERS",
    "GROUP",
    "INK",
    "MEASURES",
    "MUTED",
    "SAMPLE",
    "SIGNS",
    "STYLES",
    "Asked",
    "Axis",
    "Bands",
    "Caption",
    "Field",
    "Figures",
    "Frame",
    "Level",
    "Outline",
    "Panel",
    "Scenery",
    "Series",
    "Shape",
    "answer_figures",
    "bands",
    "bars_panel",
    "base_notes",
    "check_variables",
    "drawable_names",
    "field_figures",
    "finite_range",
    "fit_figures",
    "framed",
    "is_of_draws",
    "limits",
    "name_of",
    "picture_panels",
    "pooled_quantiles",
    "ramps",
    "ranking_of",
    "remarks",
    "result_panel",
    "sampling_method",
    "short_answer",
    "sketch_panel",
    "sweep_figures",
    "usual_index",
    "within_reach",
    "without_noise",
    "worded",
]
