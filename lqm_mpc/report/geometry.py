"""A line to draw for every link, laid out from the turns where the network has no shapes."""

import numpy as np

from .._arrays import Floats, Ints
from ..network import Network

_PIVOTS = 50
_REFINE_UP_TO_NODES = 1200
_SWEEPS = 150


def link_lines(network: Network) -> list[Floats]:
    """Points x, y in metres per link. Links without a shape run straight between their junctions."""
    links = network.links
    drawn = [len(link.shape) >= 2 for link in links]
    if all(drawn):
        return [np.array(link.shape, dtype=float) for link in links]
    ends = _junctions(network)
    if 2 * sum(drawn) < len(links):
        return list(_layout(ends, np.array([link.length_m for link in links]))[ends])
    points = np.full((ends.max() + 1, 2), np.nan)
    for link, link_ends, has_shape in zip(links, ends, drawn):
        if has_shape:
            points[link_ends] = link.shape[0], link.shape[-1]
    return [
        np.array(link.shape, dtype=float) if d else points[link_ends]
        for link, link_ends, d in zip(links, ends, drawn)
    ]


def extent_m(lines: list[Floats]) -> Floats:
    """Width and height of the drawing, at least a metre each."""
    points = np.concatenate(lines)
    return np.asarray(np.maximum(np.nanmax(points, axis=0) - np.nanmin(points, axis=0), 1.0))


def _junctions(network: Network) -> Ints:
    """Per link, the numbers of the junctions at its start and its end."""
    import networkx as nx

    index = network.link_index
    joined = nx.utils.UnionFind(range(2 * len(index)))
    for turn in network.turns:
        if turn.target is not None:
            joined.union(2 * index[turn.source] + 1, 2 * index[turn.target])
            if turn.signal is not None:
                joined.union(2 * index[turn.target], joined[-1 - network.signal_index[turn.signal]])
    roots = [joined[end] for end in range(2 * len(index))]
    return np.unique(roots, return_inverse=True)[1].reshape(-1, 2).astype(np.int64)


def _layout(ends: Ints, lengths_m: Floats) -> Floats:
    """Junctions placed so that straight distances resemble distances by road.

    Pivot scaling (Brandes and Pich) gives the start, and stress majorisation refines it.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    count = int(ends.max()) + 1
    pairs, first = np.unique(np.sort(ends, axis=1), axis=0, return_index=True)
    graph = coo_array((lengths_m[first], tuple(pairs.T.astype(np.int32))), shape=(count, count)).tocsr()
    small = count <= _REFINE_UP_TO_NODES
    pivots = np.arange(count) if small else np.linspace(0, count - 1, _PIVOTS).astype(int)
    distance = dijkstra(graph, directed=False, indices=pivots).T
    distance[np.isinf(distance)] = max(distance[np.isfinite(distance)].max(), 1.0)
    squares = distance**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    points = np.zeros((count, 2))
    axes = np.linalg.svd(centred, full_matrices=False)
    points[:, : min(2, count)] = axes.U[:, :2] * np.sqrt(axes.S[:2] / 2)
    # Junctions that mirror each other start on one spot, and must be parted.
    points += np.random.default_rng(0).normal(0, 0.02 * float(lengths_m.mean()), points.shape)
    if small and count > 1:
        weight = np.divide(1.0, squares, out=np.zeros_like(squares), where=squares > 0)
        inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
        for _ in range(_SWEEPS):
            spots = points[:, 0] + 1j * points[:, 1]
            pull = weight * distance / np.maximum(np.abs(spots[:, None] - spots), 1e-9)
            points = inverse @ ((np.diag(pull.sum(axis=1)) - pull) @ points)
    return points
