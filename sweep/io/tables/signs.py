"""The sign of measured settlements."""

import numpy as np
from numpy.typing import NDArray

from sweep.io.tables.notices import notify

# A gauge at rest may read a little either side of zero.
_ZERO_DRIFT = 0.02


def downward_positive(values: NDArray[np.float64], place: str) -> NDArray[np.float64]:
    """Settlements with their sign reversed if they were recorded as negative throughout.

    The reversal is reported as a warning about `place`, such as `Column.place`. Values of both
    signs are left alone, unless the positive ones are within 2 % of the largest settlement.
    """
    if values.size == 0 or values.min() >= 0 or values.max() > -_ZERO_DRIFT * values.min():
        return values
    notify(place, "recorded as negative throughout, so the sign was reversed: down is positive.")
    return 0.0 - values
