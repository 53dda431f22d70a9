"""Tables, scopes and values are read as their author meant them."""

import itertools
import math
from collections import UserDict
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import tropical_asym as ta

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

inf = math.inf
SIZES, COLOURS = ["s", "m", "l"], ["red", "green"]
GRID = [[1, 2], [3, 4], [5, 6]]


def read(table, scope=None, objective="min", **domains):
    """The function's costs, in the order of the variables and their values."""
    problem = ta.Problem(objective)
    for name, values in domains.items():
        problem.add_variable(name, values)
    problem.add_cost(scope or list(domains), table)
    tuples = itertools.product(*domains.values())
    costs = [problem.evaluate(dict(zip(domains, values, strict=True))) for values in tuples]
    return np.array(costs, object).reshape([len(values) for values in domains.values()]).tolist()


def test_labels_are_followed_in_every_order_and_layout():
    frame = pd.DataFrame(GRID, SIZES, COLOURS)
    for rows in itertools.permutations(SIZES):
        mixed = frame.loc[list(rows), COLOURS[::-1]]
        stacked = mixed.unstack()
        for table in (mixed, mixed.T, stacked, stacked.swaplevel().sort_values()):
            assert read(table, x=SIZES, y=COLOURS) == GRID
        assert read(mixed["red"], x=SIZES) == [1, 3, 5]
        assert read([mixed.loc[size] for size in SIZES], x=SIZES, y=COLOURS) == GRID


def test_names_of_axes_tell_equal_domains_apart():
    frame = pd.DataFrame([[1, 2], [3, 4]], COLOURS, COLOURS)
    assert read(frame, x=COLOURS, y=COLOURS) == [[1, 2], [3, 4]]
    assert read(frame.rename_axis(index="y"), x=COLOURS, y=COLOURS) == [[1, 3], [2, 4]]


def test_a_multiindex_over_three_variables_or_over_tuples():
    cube = np.arange(12).reshape(3, 2, 2)
    rows = pd.MultiIndex.from_product([SIZES, ["no", "yes"]])
    frame = pd.DataFrame(cube.transpose(0, 2, 1).reshape(6, 2), rows, COLOURS).iloc[::-1]
    assert read(frame, x=SIZES, y=COLOURS, z=["no", "yes"]) == cube.tolist()
    assert read(pd.Series({(1, 0): 7, (0, 1): 8}), x=[(0, 1), (1, 0)]) == [8, 7]


def test_an_array_with_dims_and_indexes_as_xarray_has():
    class DataArray(SimpleNamespace):
        def __array__(self, dtype=None, copy=None):
            return np.array(GRID[::-1]).T

    table = DataArray(dims=("y", "x"), indexes={"x": pd.Index(SIZES[::-1])})
    assert read(table, x=SIZES, y=COLOURS) == GRID


def test_integer_labels_and_the_default_index():
    costs = pd.Series([9, 4, 6])
    assert read(costs, x=[1, 2, 3]) == read(costs, x=SIZES) == [9, 4, 6]
    assert read(costs.sort_values(), x=range(3)) == read(costs[::-1], x=range(3)) == [9, 4, 6]
    assert read(costs.sort_values(), x=[2, 0, 1]) == [6, 9, 4]
    assert read(costs.rename_axis("x"), x=[2, 0, 1]) == [6, 9, 4]
    with pytest.warns(UserWarning, match="default index is read by position"):
        assert read(costs, x=[2, 0, 1]) == [9, 4, 6]


@pytest.mark.parametrize(
    ("labels", "values"), [([0, 2, 5], range(3)), (["1", "0", "2"], range(3)), ("sml", "smx")]
)
def test_labels_that_are_not_the_values_give_a_warning(labels, values):
    with pytest.warns(UserWarning, match="is not a value of 'x', so the table is read by position"):
        assert read(pd.Series([9, 4, 6], list(labels)), x=values) == [9, 4, 6]


def test_large_integers_in_a_frame_with_floats_stay_exact():
    frame = pd.DataFrame({"green": [inf, 0, 0], "red": [2**60 + 1, 0, 0]}, SIZES)
    assert read(frame, x=SIZES, y=COLOURS)[0] == [2**60 + 1, inf]


@pytest.mark.parametrize(
    ("table", "scope", "cause"),
    [
        (pd.Series({"m": 1, "s": 2, "xl": 3}), "x", "label 'xl' is not a value of 'x'"),
        (pd.Series({"m": 1, "s": 2}), "x", "no label is the value 'l'"),
        (pd.Series([1, None, 3], SIZES[::-1], "Int64"), "x", r"cost at \('m',\) is"),
        (pd.DataFrame(GRID, SIZES, COLOURS).stack()[1:], ["x", "y"], r"no cost for \('s', 'red'\)"),
        (UserDict({0: 5, 1: 7}), "y", "0 is not a value of variable"),
        ([{1, 2}] * 3, ["x", "y"], "a set is not an array"),
        ("12", "y", "has shape"),
    ],
)
def test_a_table_that_cannot_be_read_is_refused(table, scope, cause):
    with pytest.raises(ta.InputError, match=cause):
        read(table, scope, x=SIZES, y=COLOURS)


@pytest.mark.parametrize(("objective", "worst"), [("min", inf), ("max", -inf)])
def test_a_masked_cost_is_forbidden(objective, worst):
    masked = np.ma.masked_equal(GRID, 3)
    for table in (
        masked,
        list(masked),
        [list(row) for row in masked],
        np.ma.masked_invalid([[1, 2], [math.nan, 4], [5, 6]]),
        np.ma.masked_equal(np.array([[1, 2], ["?", 4], [5, 6]], object), "?"),
        lambda x, y: masked[SIZES.index(x), COLOURS.index(y)],
    ):
        assert read(table, None, objective, x=SIZES, y=COLOURS) == [[1, 2], [worst, 4], [5, 6]]


def test_graphs_follow_masks_and_labels():
    graph = nx.Graph()
    graph.add_node("u", cost=pd.Series({"green": 5, "red": 0}))
    graph.add_edge("u", "v", cost=np.ma.masked_equal([[0, 2], [1, 1]], 0))
    result = ta.solve(ta.from_networkx(graph, iter(COLOURS)))
    assert (result.cost, result.assignment) == (2, {"u": "red", "v": "green"})
    with pytest.warns(UserWarning, match="the values are a set"):
        ta.from_networkx(graph, set(COLOURS))


def test_a_set_is_a_scope_only_if_the_order_cannot_matter():
    bits = {"x": [0, 1], "y": [0, 1]}
    assert read([3, 4], {"x"}, x=[0, 1]) == [3, 4]
    assert read([[1, 2], [2, 3]], {"x", "y"}, **bits) == [[1, 2], [2, 3]]
    assert read([[1, 2], [3, 4]], bits.keys(), **bits) == [[1, 2], [3, 4]]
    assert read(lambda a, b: a * b, frozenset("xy"), x=[1, 2], y=[3]) == [[3], [6]]
    assert read(pd.DataFrame(GRID, SIZES, COLOURS), {"x", "y"}, x=SIZES, y=COLOURS) == GRID
    for table, domains in [
        ([[1, 2], [3, 4]], bits),
        (GRID, {"x": SIZES, "y": COLOURS}),
        (lambda a, b: a - b, bits),
        (lambda size, n: len(size) + n, {"x": SIZES, "y": [0, 1]}),
        (lambda a, b, c: a + b + 2 * c, {**bits, "z": [0, 1]}),
        (lambda *values: values == (3, 2, 1), {"x": [1], "y": [2], "z": [3]}),
    ]:
        with pytest.raises(ta.InputError, match="a set has no order"):
            read(table, frozenset(domains), **domains)


def test_doubtful_values_give_a_warning_or_are_refused():
    for values, cause in [("a,b", "each character"), ({"a": 3}, "keys of a dictionary")]:
        with pytest.warns(UserWarning, match=cause):
            ta.Problem().add_variable("x", values)
    for values in (np.ma.masked_equal([1, 2], 2), pd.Series([1, None], dtype="Int64")):
        with pytest.raises(ta.InputError, match=r"masked value|<NA> as a value"):
            ta.Problem().add_variable("x", values)
