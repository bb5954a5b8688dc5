"""From the numbered parameters of the layers to their soils."""

from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from kernels.consolidation.mesh import Strata
from kernels.consolidation.packing import packed, short_sum
from kernels.consolidation.soil import MODELS, Clay, Soil, at_rest, yield_function
from kernels.staging import stage
from sweep.models.consolidation.interface import PROPERTIES

_TONNE = 9.80665
_SOFT = {
    "lambda": 0.146,
    "kappa": 0.023,
    "M": 1.34,
    "alpha": 0.043,
    "nu": 0.374,
    "sigma_v0": 3.4 * _TONNE,
    "K0": 0.597,
    "e0": 1.492,
    "v0": 1e-5,
    "k": 4.7e-4,
}
_STIFF = {
    "lambda": 0.010,
    "kappa": 0.002,
    "M": 1.51,
    "alpha": 0.001,
    "nu": 0.398,
    "sigma_v0": 2.5 * _TONNE,
    "K0": 0.661,
    "e0": 1.148,
    "v0": 1e-5,
    "k": 1.26e-5,
}
# Park and Chang's Table 2, by blow count, with G in MPa. They give only G for 6 and 9.
PRESETS = {
    count: (_STIFF if count == 20 else _SOFT) | {"G": 45.5 * count * _TONNE / 1000}
    for count in (3, 6, 9, 20)
}

# What each model cannot do without, apart from a stiffness.
_NONLINEAR = ("k", "K0", "e0", "lambda", "kappa")
NEEDS = {
    "elastic": ("k", "nu"),
    "nonlinear_elastic": _NONLINEAR,
    "cam_clay": (*_NONLINEAR, "M"),
    "modified_cam_clay": (*_NONLINEAR, "M"),
    "sekiguchi_ohta": (*_NONLINEAR, "M"),
    "viscoplastic": (*_NONLINEAR, "M", "alpha", "v0"),
}
# The soft clay's values only keep finite the models that do not read them.
_OTHERWISE: dict[str, Any] = _SOFT | {
    "OCR": 1.0,
    "effective_unit_weight": 0.0,
    "sigma_v0": None,
    "K0": None,
}

# The effective unit weight of a light clay under water, in kN/m3, and the share of the initial
# stress that such a weight may make up before its absence matters.
_LIGHT_SOIL, _NEGLIGIBLE_WEIGHT = 6.0, 0.1

Layer = dict[str, Any]


def read_layers(given: Mapping[str, Any]) -> list[Layer]:
    """Each layer's properties: as given, or else from its preset, or else the defaults."""
    layers: list[Layer] = []
    overburden = omitted = 0.0
    for index, (h, soil) in enumerate(zip(given["h"], given["soil"], strict=True)):
        families = ((p.keyword, given[p.keyword][index:]) for p in PROPERTIES)
        own = {name: values[0] for name, values in families if values and values[0] is not None}
        layer: Layer = _OTHERWISE | _preset(own.get("blow_count")) | own | {"soil": soil, "h": h}
        if "E" in own:
            layer["G"] = own["E"] / (2 * (1 + layer["nu"]))
        if layer["sigma_v0"] is None:
            layer["sigma_v0"] = overburden
        else:
            omitted = 0.0
        # The presets are weightless by their definition.
        weighed = "effective_unit_weight" in own or "blow_count" in own
        weight = 0.0 if weighed else _LIGHT_SOIL * h
        layer["omitted_stress"], omitted = omitted + weight / 2, omitted + weight
        if layer["K0"] is None:
            layer["K0"] = layer["nu"] / (1 - layer["nu"])
        overburden = layer["sigma_v0"] + layer["effective_unit_weight"] * h
        followers = {"k_x": layer["k"], "lambda_k": layer["lambda"], "K0_nc": layer["K0"]}
        layers.append(followers | layer)
    return layers


def soil_at(layers: list[Layer], layer: Array, below_top: Array) -> Soil:
    """The soil at given distances below the tops of given layers."""
    renamed = {"model": "soil", "lam": "lambda"}
    names = [*(renamed.get(name, name) for name in Soil._fields), "effective_unit_weight"]
    table = packed(one.get(name, 0) for name in names for one in layers)
    *fields, unit_weight = stage(table.reshape(len(names), -1)[:, layer])
    soil = Soil(*fields)
    soil = soil._replace(G=1000 * soil.G, sigma_v0=soil.sigma_v0 + unit_weight * below_top)
    if all("G" in one for one in layers):
        return soil
    implied = _shear_modulus(_bulk_modulus(soil.sigma_v0, soil.K0, soil.e0, soil.kappa), soil.nu)
    return soil._replace(G=jnp.where(soil.G > 0, soil.G, implied))


def linear_strata(layers: list[Layer], linear: bool) -> Strata:
    """The layers with the stiffness that each has at its middle, before loading."""

    def moduli(layer: Layer) -> tuple[Array, Array]:
        if linear:
            return 1000 * layer["G"], layer["nu"]
        K = _bulk_modulus(_middle_stress(layer), layer["K0"], layer["e0"], layer["kappa"])
        G = 1000 * layer["G"] if "G" in layer else _shear_modulus(K, layer["nu"])
        return G, jnp.where(_is_linear(layer), layer["nu"], (3 * K - 2 * G) / (6 * K + 2 * G))

    G, nu = zip(*map(moduli, layers), strict=True)
    return Strata(packed(layer["h"] for layer in layers), packed(G), packed(nu))


def weightless(layers: list[Layer]) -> Array:
    """Whether a layer that is not linear lacks the stress of a weight that was never given."""
    lacking = (
        ~_is_linear(layer) & (layer["omitted_stress"] > _NEGLIGIBLE_WEIGHT * _middle_stress(layer))
        for layer in layers
    )
    return jnp.asarray(reduce(or_, lacking))


def soil_flags(layers: list[Layer], soil: Soil, clay: Clay | None) -> dict[str, Array]:
    """The flags for soils that cannot be."""
    counts = [layer["blow_count"] for layer in layers if "blow_count" in layer]
    known = sum(count == preset for count in counts for preset in PRESETS)
    rows = {"no_preset": jnp.asarray(known != len(counts))}
    if clay is not None:
        p, q = at_rest(soil.OCR * soil.sigma_v0, soil.K0_nc)
        beyond = (initial_overstress(soil, clay) > 1e-9) | (abs(q) > soil.M * p)
        rows["no_hardening"] = soil.plastic & (soil.kappa >= soil.lam)
        rows["no_initial_stress"] = soil.nonlinear & (soil.sigma_v0 <= 0)
        rows["initial_yield"] = soil.plastic & beyond
    return {name: flagged.any() for name, flagged in rows.items()}


def initial_overstress(soil: Soil, clay: Clay) -> Array:
    """The yield function before loading: zero for normally consolidated soil, else negative."""
    p, q = at_rest(soil.sigma_v0, soil.K0)
    return yield_function(clay, p, q / p - clay.eta0)


def _is_linear(layer: Layer) -> Array:
    return jnp.asarray(layer["soil"] == MODELS.index("elastic"))


def _middle_stress(layer: Layer) -> Array:
    return jnp.asarray(layer["sigma_v0"] + layer["effective_unit_weight"] * layer["h"] / 2)


def _bulk_modulus(sigma_v0: Array, K0: Array, e0: Array, kappa: Array) -> Array:
    return at_rest(sigma_v0, K0)[0] * (1 + e0) / kappa


def _shear_modulus(K: Array, nu: Array) -> Array:
    return 1.5 * K * (1 - 2 * nu) / (1 + nu)


def _preset(blow_count: Array | None) -> Layer:
    if blow_count is None:
        return {}
    row = short_sum(
        jnp.where(blow_count == count, np.array(list(soil.values())), 0)
        for count, soil in PRESETS.items()
    )
    return dict(zip(PRESETS[3], stage(row), strict=True))
