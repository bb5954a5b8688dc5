"""The built-in models. Each is imported only when it is asked for."""

# The module that declares each model.
MODULES = {
    "line_load": "surface",
    "point_load": "surface",
    "rectangle_load": "surface",
    "strip_load": "surface",
    "embankment": "embankment",
    "embankment_widening": "embankment",
}
