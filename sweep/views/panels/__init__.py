"""What is drawn of a cube, decided once.

A cube becomes `Panel`s, which say what is to be drawn but not how. Matplotlib draws them for
`plot`, and a report's script draws the same ones in the browser. Both use only the names here.
"""

from sweep.views.panels.choosing import picture_panels
from sweep.views.panels.colours import HATCH, INK, MUTED, Bands, bands, ramps
from sweep.views.panels.galleries import (
    Figures,
    field_figures,
    fit_figures,
    sweep_figures,
    within_reach,
)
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
from sweep.views.panels.rankings import MEASURES, bars_panel, ranking_of, remarks
from sweep.views.panels.readings import GROUP
from sweep.views.panels.results import check_variables, drawable_names, sampling_method
from sweep.views.panels.scenery import Scenery
from sweep.views.panels.shapes import STYLES, Caption, Level, Outline, Shape
from sweep.views.panels.view import SAMPLE

__all__ = [
    "GROUP",
    "HATCH",
    "INK",
    "MEASURES",
    "MUTED",
    "SAMPLE",
    "STYLES",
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
    "bands",
    "bars_panel",
    "check_variables",
    "drawable_names",
    "field_figures",
    "finite_range",
    "fit_figures",
    "framed",
    "limits",
    "picture_panels",
    "ramps",
    "ranking_of",
    "remarks",
    "sampling_method",
    "sweep_figures",
    "usual_index",
    "within_reach",
    "without_noise",
]
