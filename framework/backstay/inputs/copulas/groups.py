"""Gathers linked variables into groups, each of which is one block of the transform."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from backstay.api.arrays import Array
from backstay.api.errors import InputError
from backstay.inputs.copulas.blocks import Coupled, GaussianCopula
from backstay.inputs.copulas.joint import Elliptical, Student, Tree
from backstay.inputs.copulas.links import ELLIPTICAL, Link
from backstay.inputs.copulas.pairs import Clayton, Frank, Gumbel, Pair
from backstay.inputs.law import Law
from backstay.inputs.transform import Block
from backstay.words import listed

_ARCHIMEDEAN: dict[str, Callable[[float], Pair]] = {
    "gumbel": Gumbel,
    "clayton": Clayton,
    "frank": Frank,
}


def blocks_of(links: Sequence[Link], laws: Mapping[str, Law]) -> list[Block]:
    """Return the blocks of the linked variables, which may take in other `laws` too."""
    neighbours: dict[str, list[Link]] = defaultdict(list)
    for link in links:
        neighbours[link.first].append(link)
        neighbours[link.second].append(link)
    blocks, gaussian, placed, rest = list[Block](), list[Link](), set[str](), dict(laws)
    for root in laws:
        if root in placed or root not in neighbours:
            continue
        reached = _reached(root, neighbours)
        placed |= reached.keys()
        own = [link for name in reached for link in neighbours[name] if link.first == name]
        if {link.entry._family for link in own} == {"gaussian"}:
            gaussian += own
        else:
            blocks.append(_coupled(reached, own, {name: rest.pop(name) for name in reached}))
    # The Gaussian copula takes in the independent variables too. A smaller matrix would round
    # differently, and a journal knows its runs by every digit of their inputs.
    return [GaussianCopula(rest, _factor(gaussian, list(rest))), *blocks] if gaussian else blocks


def _reached(root: str, neighbours: Mapping[str, list[Link]]) -> dict[str, Link | None]:
    """Return the variables that links lead to from `root`, each with the link that first does."""
    reached: dict[str, Link | None] = {root: None}
    queue = [root]
    for name in queue:
        for link in neighbours[name]:
            if (other := link.second if link.first == name else link.first) not in reached:
                reached[other] = link
                queue.append(other)
    return reached


def _coupled(
    reached: Mapping[str, Link | None], links: list[Link], laws: Mapping[str, Law]
) -> Coupled:
    names = list(reached)
    if len(dfs := {link.entry.df for link in links}) == 1 and (df := dfs.pop()):
        return Coupled(laws, Student(_factor(links, names), df))
    if len(links) >= len(names):
        raise InputError(
            f"those of {listed(names, 6, ' and ')} form a loop, which only the Gaussian copula or "
            "one t copula can have. Leave a pair out: its variables still depend on each other "
            "through the others",
            place="correlations",
        )
    branches = {
        names.index(name): (names.index(link.second if link.first == name else link.first), link)
        for name, link in reached.items()
        if link
    }
    return Coupled(laws, Tree({child: (p, _pair(link)) for child, (p, link) in branches.items()}))


def _pair(link: Link) -> Pair:
    if link.entry._family in ELLIPTICAL:
        return Elliptical(link.strength, link.entry.df)
    return _ARCHIMEDEAN[link.entry._family](link.strength)


def _factor(links: Sequence[Link], names: Sequence[str]) -> Array:
    """Return the Cholesky factor of an elliptical copula's matrix."""
    axes, matrix = {name: axis for axis, name in enumerate(names)}, np.eye(len(names))
    for first, second, strength, _ in links:
        matrix[axes[first], axes[second]] = matrix[axes[second], axes[first]] = strength
    try:
        return np.linalg.cholesky(matrix).astype(np.float64)
    except np.linalg.LinAlgError:
        weakest = np.abs(np.linalg.eigh(matrix).eigenvectors[:, 0])
        among = [name for name, w in zip(names, weakest, strict=True) if w > 0.1 * weakest.max()]
        cause = "cannot all hold: their matrix is not positive definite"
        raise InputError(f"those of {listed(among, 20)} {cause}", place="correlations") from None
