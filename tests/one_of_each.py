"""A small problem for each built-in model: an output, some values to vary, and the rest."""

_GROUND = {"E_1": 100, "h_1": 0.5, "E_2": 20}
_RATIOS = {"nu_1": 0.3, "nu_2": 0.4}
_POINTS = {"x": [0.4, 2.5], "z": 1.3}
_STRIP = {"x_1": -1, "q_1": 100, "q_2": 50}
_FILL = {"height": 4, "unit_weight": 20}
_WALL = _FILL | {"crest_width": 5, "z": [1.1, 3.3]}
_TUNNEL = {"radius": 3, "unit_weight": 20, "nu": 0.3}

CASES = {
    "line_load": ("sigma_z", {"force": 50, "z": 1}, {"x": [0, 2]}),
    "point_load": ("sigma_1", {"force": 50, "nu": 0.3, "y": 1}, _POINTS),
    "rectangle_load": ("sigma_x", {"width": 2, "length": 3}, {"force": 90, "nu": 0.3} | _POINTS),
    "strip_load": ("tau_xz", {"x_2": 1, "z": 1}, _STRIP | {"x": [0, 2]}),
    "embankment": (
        "settlement",
        {"E_1": 10, "h_1": 8, "crest_width": 10},
        _FILL | {"nu_1": 0.3, "left_slope_width": 6, "right_slope_width": 8, "x": [0, 9]},
    ),
    "embankment_widening": (
        "sigma_z",
        {"added_width": 4, "old_slope_width": 5},
        _FILL | {"new_slope_width": 9} | _POINTS,
    ),
    "layered_circle": (
        "sigma_z",
        _GROUND | {"radius": 0.6, "z": 1.3},
        _RATIOS | {"force": 50, "x": [0, 0.7]},
    ),
    "layered_strip": ("sigma_x", _GROUND | {"x_2": 1}, _RATIOS | _STRIP | _POINTS),
    "layered_rectangle": (
        "u_z",
        {"E_1": 100, "h_1": 0.5, "width": 1.2},
        _RATIOS | {"E_2": 20, "length": 2, "force": 50, "x": [0, 0.7]},
    ),
    "footing": (
        "settlement",
        {"E_1": 100, "width": 1.2},
        {"nu_1": 0.3, "length": 2, "force": 50, "cells": 4, "x": [0, 0.3]},
    ),
    "plate": (
        "surface_settlement",
        _GROUND | {"diameter": 0.6},
        _RATIOS | {"force": 50, "r": [0, 1]},
    ),
    "lateral_pressure": (
        "lateral_pressure",
        {"slope_width": 5, "consolidation": 0.4, "dilatancy_peak": 10},
        _WALL | {"dilatancy_depth": 10},
    ),
    "lateral_pressure_history": (
        "lateral_pressure",
        {"slope_width": 5, "cv": 0.05, "time": 100, "clay_thickness": 10},
        _WALL | {"fill_rate": 0.5},
    ),
    "tunnel": ("sigma_theta", {"depth": 7, "K0": 0.5}, _TUNNEL | {"r": 3.5, "theta": [0, 60]}),
    "tunnel_stability": (
        "critical_strength_ratio",
        {"depth": 9, "K0": 0.5},
        _TUNNEL | {"criterion": "von_mises"},
    ),
    "consolidation": (
        "settlement",
        {"E_1": 4, "h_1": 8, "k_1": 1e-4, "time": 100, "ramp_time": 10},
        {
            "soil_1": "elastic",
            "nu_1": 0.3,
            "shape": "strip",
            "radius": 2,
            "pressure": 50,
            "x": [0, 1],
        },
    ),
    "settlement": (
        "settlement",
        {"CR_1": 0.2, "cv_1": 0.01, "drain_spacing": 2},
        {"h_1": 6, "unit_weight_1": 16, "RR_1": 0.03, "overburden": 40, "pressure_1": 20}
        | {"drain_diameter": 0.06, "duration_1": 20, "time": [15, 100]},
    ),
}
