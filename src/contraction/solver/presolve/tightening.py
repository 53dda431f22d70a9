"""Close a component's gap without branching: shift costs, prune values, eliminate variables."""

from contraction.solver.bounds.bucket_plan import whole_buckets
from contraction.solver.bounds.trws import CostShifter, sweep_time
from contraction.solver.component import Component
from contraction.solver.model.assembly import Domains
from contraction.solver.orders import Orders
from contraction.solver.presolve.dominance import forbid_dominated
from contraction.support.numbers import Array

_SLOW_GAIN = 0.0002
"""Even with time left, shifting stops when a sweep closes less than this part of the gap."""
_NS_PER_BATCH_OF_SWEEPS = 30_000
_SHARE_WORTH_SHRINKING = 0.95
"""A model is rebuilt once less than this part of its values is left."""
_SHARE_WORTH_ELIMINATING = 0.05


def simplify(component: Component, orders: Orders) -> None:
    """Prune forbidden values and eliminate small buckets, neither of which needs an assignment."""
    component.reduce_to(component.reduction)  # It may have no variable to begin with.
    if not component.is_proved and component.model.has_forbidden_cells():
        # One sweep each way spreads the forbidden values.
        shifter = CostShifter(component.model_to_change(), component.workspace.watch)
        component.sweep_both_ways(shifter)
        _write_in(component, shifter)
        _prune(component)
    _eliminate(component, orders)


def shift_costs(component: Component, nanoseconds: float) -> Array:
    """Shift costs for as long as the gap closes quickly, or closes slowly with time left.

    Return the assignment that looks best to the sweeps.
    """
    model, workspace = component.model_to_change(), component.workspace
    shifter, first_constant = CostShifter(model, workspace.watch), model.constant
    both_ways = 2 * sweep_time(model)
    times = max(1, round(_NS_PER_BATCH_OF_SWEEPS / both_ways))
    while not component.is_proved:
        before = model.constant
        component.sweep_both_ways(shifter, times)
        component.raise_lower(model.constant)
        nanoseconds -= times * both_ways
        wanted_gain = _SLOW_GAIN if nanoseconds > 0 else workspace.tuning.quick_gain
        # A poor assignment, or none, makes the gap look wider than it is.
        if model.constant - before <= min(component.gap, model.constant) * 2 * times * wanted_gain:
            break
    _write_in(component, shifter)
    workspace.statistics.shifts_that_gained += model.constant > first_constant
    return component.reduction.restore(shifter.favourites)


def shrink(component: Component, orders: Orders) -> None:
    """Drop the values that cannot beat the best assignment, and eliminate what that frees."""
    if _prune(component):
        _eliminate(component, orders)


def _write_in(component: Component, shifter: CostShifter) -> None:
    shifter.gather(component.limit)
    shifter.write_in(component.limit)
    component.raise_lower(component.model.constant)


def _prune(component: Component) -> bool:
    """Forbid dominated and too costly values. Return whether the model was rebuilt without them."""
    model, workspace = component.model_to_change(), component.workspace
    component.raise_lower(model.constant)
    if component.is_proved:
        return False
    forbid_dominated(model, component.gap, workspace.tuning.dominance_rivals, workspace.watch)
    domains = Domains.allowed(model)
    if domains is None:
        component.raise_lower(component.upper)
    elif domains.kept_count < _SHARE_WORTH_SHRINKING * model.value_count:
        component.reduce_to(component.reduction.restricted(domains, workspace))
        workspace.statistics.models_shrunk += 1
    return component.model is not model


def _eliminate(component: Component, orders: Orders) -> None:
    """Eliminate the variables whose buckets are small, and make no larger table."""
    model, workspace = component.model, component.workspace
    if component.is_proved:
        return
    most_cells = workspace.tuning.free_bucket_cells
    plan = whole_buckets(model, orders.tree().order, most_cells, 1, workspace.watch)
    if plan.eliminated_count >= _SHARE_WORTH_ELIMINATING * model.variable_count:
        component.reduce_to(component.reduction.eliminated(plan, component.gap, workspace))
        workspace.statistics.free_eliminations += 1
