"""Small random networks, and the least cost of a pairwise path by trying every one."""

import math
import random
from functools import cache
from itertools import combinations

from contraction import Network


def random_network(seed, tensors=8, indices=12, outputs=2):
    """Sizes are mixed, and an index may belong to one tensor or to many."""
    rng = random.Random(seed)
    inputs = [set() for _ in range(tensors)]
    for index in range(indices):
        for tensor in rng.sample(range(tensors), min(tensors, rng.choice([1, 2, 2, 2, 2, 3, 4]))):
            inputs[tensor].add(index)
    sizes = [rng.choice([2, 2, 3, 4, 7]) for _ in range(indices)]
    output = rng.sample(range(indices), rng.randint(0, outputs))
    return Network([tuple(sorted(scope)) for scope in inputs], sizes, output)


def lattice(rows, columns, size=2):
    """Each index joins two tensors, as in physics."""
    edges = [((r, c), (r + 1, c)) for r in range(rows - 1) for c in range(columns)]
    edges += [((r, c), (r, c + 1)) for r in range(rows) for c in range(columns - 1)]
    sites = [(r, c) for r in range(rows) for c in range(columns)]
    random.Random(0).shuffle(sites)
    inputs = [tuple(k for k, edge in enumerate(edges) if site in edge) for site in sites]
    return Network(inputs, [size] * len(edges))


def least_pairwise_cost(network):
    """What only one tensor has is taken out first, at no cost."""
    everything = frozenset(range(len(network.inputs)))

    def indices_of(tensors):
        return {index for tensor in tensors for index in network.inputs[tensor]}

    def scope(tensors):
        return indices_of(tensors) & (indices_of(everything - tensors) | set(network.output))

    @cache
    def least(tensors):
        parts = [frozenset(p) for n in range(1, len(tensors)) for p in combinations(tensors, n)]
        return min(
            (
                least(part)
                + least(tensors - part)
                + math.prod(network.sizes[index] for index in scope(part) | scope(tensors - part))
                for part in parts
            ),
            default=0,
        )

    return least(everything)


def pairwise_cost(plan):
    pairs = zip(plan.steps, plan.step_cells, strict=True)
    return sum(cells for step, cells in pairs if len(step.operands) > 1)
