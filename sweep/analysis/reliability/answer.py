"""A cube of probabilities in a few sentences."""

import numpy as np
import xarray as xr

from sweep.analysis.pointwise.words import amount, failure_of, per_point, place_of, span, tally
from sweep.analysis.reliability.variables import Outcome
from sweep.core.variables import PARAMETER, STATUS

_MOST_NAMED = 3


def answer(cube: xr.Dataset) -> list[str]:
    cube = per_point(cube)
    status, beta = cube[STATUS].values, cube["beta"]
    if status.size == 1:
        if status.item() not in (Outcome.COMPUTED, Outcome.NO_FAILURE_FOUND):
            return [f"The probability that {failure_of(cube)} could not be found.", tally(cube)]
        return chance(cube)
    told = [tally(cube)]
    if (known := status == Outcome.COMPUTED).any():
        worst = int(np.where(known, cube["probability"].values, -1).argmax())
        chances, betas = span(cube["probability"].where(known), 2), span(beta.where(known), 3)
        told.append(
            f"The probability that {failure_of(cube)} is {chances}, and beta is {betas}. "
            f"Failure is likeliest at {place_of(cube, worst)}."
        )
    return told


def is_bound(cube: xr.Dataset) -> xr.DataArray:
    """Where no failure was found, so that the probability is the upper end of its interval."""
    return (cube["probability_low"] == 0) & (cube["probability"] == cube["probability_high"])


def chance(point: xr.Dataset) -> list[str]:
    value, low, high = (point[f"probability{end}"].values.item() for end in ("", "_low", "_high"))
    start, beta = f"The probability that {failure_of(point)} is", point["beta"].values.item()
    if is_bound(point).item():
        return [f"No failure was found. {start} under {value:.2g}, and beta is over {beta:.2f}."]
    interval = f"95 % between {low:.2g} and {high:.2g}" if np.isfinite(high) else "by FORM alone"
    odds = f", or 1 in {float(f'{1 / value:.2g}'):,.0f}" * (1e-13 < value < 0.1)
    told = [f"{start} {value:.3g}{odds} ({interval}). Beta is {beta:.2f}."]
    shares = zip(point[PARAMETER].values.tolist(), point["alpha"].values.ravel() ** 2, strict=True)
    chief = sorted((pair for pair in shares if pair[1] >= 0.01), key=lambda pair: -pair[1])
    if parts := [
        f"{name} = {amount(point[f'{name}_design'])} ({100 * share:.0f} % of the uncertainty)"
        for name, share in chief[:_MOST_NAMED]
    ]:
        told.append(f"The likeliest failure has {', '.join(parts)}.")
    return told
