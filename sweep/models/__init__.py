"""The built-in models. Each is imported only when it is asked for."""

from sweep.core.registry import BUILT_IN

# The module that declares each model.
MODULES = {
    "line_load": "surface",
    "point_load": "surface",
    "rectangle_load": "surface",
    "strip_load": "surface",
    "embankment": "embankment",
    "embankment_widening": "embankment",
    "layered_circle": "layered",
    "layered_strip": "layered",
    "layered_rectangle": "rectangles",
    "plate": "plate",
    "footing": "footing",
    "lateral_pressure": "lateral_pressure",
    "lateral_pressure_history": "lateral_pressure",
    "tunnel": "tunnel",
    "tunnel_stability": "tunnel",
    "consolidation": "consolidation",
    "settlement": "settlement",
}
BUILT_IN.update({name: f"{__name__}.{module}" for name, module in MODULES.items()})
