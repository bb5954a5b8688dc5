"""How far the draws of many short chains can be trusted."""

import numpy as np

from sweep.core.bounds import Values

_LEVELS = (0.05, 0.5, 0.95)


def effective_share(traces: Values) -> float:
    """The effective draws over the draws, for the worst of `traces[quantity, draw, chain]`.

    The chains' means would vary as the draws do, over their number, if the draws were independent.
    They vary more where a chain stays in one mode or on one stretch of a ridge. Each quantity is
    judged by its ranks, and by whether it is in either tail or either half.
    """
    quantities, length, chains = traces.shape
    order = traces.reshape(quantities, -1).argsort()
    ranks = np.empty(order.shape)
    np.put_along_axis(ranks, order, (np.arange(order.shape[1]) + 0.5) / order.shape[1], 1)
    measures = np.vstack([ranks, *(ranks < level for level in _LEVELS)])
    between = measures.reshape(-1, length, chains).mean(1).var(1, ddof=1)
    return float(min((measures.var(1) / (length * between)).min(), 1))


def drift(traces: Values) -> float:
    """By how many standard errors the chains' last draws differ from their first, at worst."""
    ends = np.quantile(traces.reshape(len(traces), -1), _LEVELS, axis=1)[..., None]
    change = (traces[:, -1] < ends).astype(float) - (traces[:, 0] < ends)
    return float((abs(change.sum(-1)) / np.sqrt(np.maximum(abs(change).sum(-1), 1))).max())
