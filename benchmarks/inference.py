"""Partition functions and marginals of UAI files, beside cotengra and pyAgrum."""

import math
import resource
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import contraction
import tropical_asym as ta
from benchmarks.harness import (
    Settings,
    growth,
    in_fresh_process,
    print_header,
    print_row,
    ratio_text,
    seconds_text,
    timed,
)
from contraction.arithmetic.encoding import all_real
from contraction.optimize import _kept_plans as kept_plans
from contraction.queries.planning import ONE_SUM
from contraction.support import Array, Resources, format_bytes
from tropical_asym.queries.model import Model

_BUDGET = 8 * 10**9
_SECONDS_TO_START = 5


def _load(path: Path) -> ta.Problem:
    evidence = Path(f"{str(path).removesuffix('.xz')}.evid")
    return ta.load(path, evidence=evidence if evidence.exists() else None)


def _repeated(work: Callable[[], Any]) -> tuple[float, Any]:
    """The time of one call, or the median of three more if it is short."""
    seconds, value = timed(work)
    return timed(work, 3) if seconds < 1 else (seconds, value)


def _ours(path: Path) -> dict[str, Any]:
    problem = _load(path)

    def afresh(question: Callable[..., Any], *arguments: Any) -> Any:
        kept_plans.cache_clear()
        return question(problem, *arguments, memory=_BUDGET)

    found: dict[str, Any] = {"log Z": _repeated(partial(afresh, ta.log_partition))}
    found["growth"], found["marginals"] = growth(lambda: _repeated(partial(afresh, ta.marginals)))
    found["samples"] = _repeated(partial(afresh, ta.sample, 1000))[0]
    plan, logs = _plan_and_logarithms(problem)
    operands = [part for pair in zip(logs, plan.network.inputs, strict=True) for part in pair]
    network = contraction.Network.from_einsum(*operands, [])
    renumbered = contraction.find_plan(network, plan.to_path())
    call = partial(contraction.einsum, *operands, [], semiring="log_sum_exp", memory=_BUDGET)
    found["path"], found["work"] = _repeated(partial(call, optimize=renumbered))[0], plan.work
    return found


def _plan_and_logarithms(problem: ta.Problem) -> tuple[contraction.Plan, list[Array]]:
    model = Model(problem, None, 1, Resources(memory=_BUDGET))
    return model.plan_for(ONE_SUM), [np.asarray(0.0 - table) for table in all_real(model.tables)]


def _by_cotengra(path: Path) -> tuple[float, float]:
    import cotengra

    plan, logs = _plan_and_logarithms(_load(path))
    equation, shapes = plan.network.to_einsum()
    tree = cotengra.einsum_tree(equation, *shapes, optimize=plan.to_path(pairwise=True))
    arrays = [np.exp(table) for table in logs]
    resource.setrlimit(resource.RLIMIT_DATA, (_BUDGET, _BUDGET))
    seconds, (mantissa, exponent) = _repeated(partial(tree.contract, arrays, strip_exponent=True))
    return seconds, math.log(mantissa) + exponent * math.log(10)


def _by_pyagrum(path: Path) -> tuple[float, list[float]]:
    """It gets the evidence as factors, and each factor scaled to a greatest weight of 1."""
    import pyagrum

    problem, field = _load(path), pyagrum.MarkovRandomField()
    for name, values, _ in problem.variables:
        field.add(pyagrum.RangeVariable(name, "", 0, len(values) - 1))
    by_scope: dict[tuple[int, ...], Array] = {}
    for scope, costs in zip(problem.network().inputs, all_real(problem.tables()), strict=True):
        key = tuple(sorted(scope))
        by_scope[key] = by_scope.get(key, 0) + costs.transpose(np.argsort(scope))
    for scope, costs in by_scope.items():
        if scope:
            names = [problem.variables[index].name for index in scope]
            factor = field.addFactor(names)
            weights = np.exp(costs.min() - costs).transpose([*map(names.index, factor.names[::-1])])
            factor.fillWith(weights.ravel().tolist())

    def marginals() -> list[float]:
        inference = pyagrum.ShaferShenoyMRFInference(field)
        inference.makeInference()
        return [p for name, _, _ in problem.variables for p in inference.posterior(name).tolist()]

    resource.setrlimit(resource.RLIMIT_DATA, (_BUDGET, _BUDGET))
    return _repeated(marginals)


def _peer_seconds(peer: Callable[[Path], Any], path: Path, ours: Any, cap: float) -> float | None:
    """None if the peer reaches the cap or the budget, or gives another answer."""
    try:
        seconds, answer = in_fresh_process(
            _unless_it_fails, peer, path, cap=cap + _SECONDS_TO_START
        )
    except (TimeoutError, EOFError):
        return None
    return seconds if seconds <= cap and np.allclose(answer, ours, 1e-6, 1e-6) else None


def _unless_it_fails(peer: Callable[[Path], Any], path: Path) -> Any:
    try:
        return peer(path)
    except Exception as error:
        if not isinstance(error, MemoryError) and "bad_alloc" not in str(error):
            raise
        return math.inf, math.nan


def files(settings: Settings) -> None:
    if settings.folder is None:
        print("\ninference needs --folder")
        return
    headings = ["File", "Work", "log Z", "Its contraction", "cotengra ÷ that", "Marginals"]
    headings += ["÷ log Z", "Growth", "pyAgrum ÷ marginals", "1,000 samples"]
    print_header("Probabilities", headings)
    columns: list[list[float]] = [[], [], []]
    for answers in sorted(settings.folder.glob("*.uai.MAR")):
        path = next(p for p in (answers.with_suffix(s) for s in ("", ".xz")) if p.exists())
        ours = in_fresh_process(_ours, path)
        (summing, log_z), (both_passes, marginals) = ours["log Z"], ours["marginals"]
        probabilities = [p for line in marginals.values() for p in line.values()]
        cotengra = _peer_seconds(_by_cotengra, path, log_z, settings.cap)
        pyagrum = _peer_seconds(_by_pyagrum, path, probabilities, settings.cap)
        ratios = (
            cotengra and cotengra / ours["path"],
            both_passes / summing,
            pyagrum and pyagrum / both_passes,
        )
        for column, ratio in zip(columns, ratios, strict=True):
            column += [ratio] if ratio else []
        texts = [ratio_text(ratio) if ratio else "-" for ratio in ratios]
        row = [path.name.split(".")[0], f"{ours['work']:.1e}", seconds_text(summing)]
        row += [seconds_text(ours["path"]), texts[0], seconds_text(both_passes), texts[1]]
        print_row([*row, format_bytes(ours["growth"]), texts[2], seconds_text(ours["samples"])])
    means = [ratio_text(geometric_mean(column)) if column else "-" for column in columns]
    print_row(["Geometric mean", "", "", "", means[0], "", means[1], "", means[2], ""])
