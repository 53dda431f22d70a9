"""What the solver did. A result reports the first two counts, and tests use the others."""


class Statistics:
    reads: int = 0
    """The table cells that eliminations and cost shifts visited, plus the nodes of searches."""
    max_dims: int = 0
    """The most variables in a table that an elimination made."""

    shifts_that_gained: int = 0
    triangles_that_gained: int = 0
    triangles_tabulated: int = 0
    models_shrunk: int = 0
    free_eliminations: int = 0
    backends_opened: int = 0
    contractions: int = 0
    plans_followed: int = 0
    orders_annealed: int = 0
    neighbourhoods_that_gained: int = 0
    recombinations_that_gained: int = 0
    integer_program_turns: int = 0

    searches: int = 0
    """How often the AND/OR search was started."""
    parallel_searches: int = 0
    searches_from_a_split_root: int = 0
    pauses: int = 0
    cache_hits: int = 0
    cache_evictions: int = 0

    propagations: int = 0
    """How many nodes the best-first search visited."""
    parallel_propagations: int = 0
    restarts: int = 0

    def count_tables(self, reads: int, max_dims: int) -> None:
        self.reads += reads
        self.max_dims = max(self.max_dims, max_dims)
