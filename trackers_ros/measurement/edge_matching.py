"""How well an edge model matches, when its features tend to be matched or hidden together (Boykov and Huttenlocher).

`distances` are from each feature to the nearest edge of the image. `neighbours` is a symmetric 0-1 matrix.
"""

import numpy as np

from trackers_ros.arrays import Array, Mask

TOLERANCE = 1.5
"""Pixels, within which an edge may match a feature."""


def coherent_scores(distances: Array, neighbours: Array) -> Array:
    """Spatially Coherent Matching, for (features, positions): the matchable ones with no unmatchable neighbour."""
    unmatchable = (distances > TOLERANCE).astype(np.float32)
    return (neighbours @ unmatchable + unmatchable == 0).sum(axis=0)


def gains(distances: Array) -> Array:
    """The log likelihood of each feature's being matched, over its being hidden: 1 on an edge, and below 0 far off."""
    return 1 - 0.5 * distances**2 / TOLERANCE**2 - 10.0 * (distances > TOLERANCE)


def best_labelling(gain: Array, penalties: Array) -> tuple[float, Mask]:
    """The matched features S that maximise sum(gain[S]) less the `penalties` of the pairs that S parts.

    That is a minimum cut, and so exact.
    """
    import maxflow

    graph = maxflow.Graph[float]()
    nodes = graph.add_nodes(len(gain))
    first, second = np.nonzero(np.triu(penalties, 1))
    if len(first):
        graph.add_edges(first, second, penalties[first, second], penalties[first, second])
    graph.add_grid_tedges(nodes, np.maximum(gain, 0), np.maximum(-gain, 0))
    cut = graph.maxflow()
    return float(np.maximum(gain, 0).sum() - cut), ~graph.get_grid_segments(nodes)
