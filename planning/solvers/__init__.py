"""Maintenance decisions from fitted models and costs, with no need of Django or a database.

Import the module that you need. This package imports none of them, so that each loads only what it uses.

    interval       the age at which to replace a unit
    trial          the units that must fly on before that age is extended
    threshold      the sensor reading at which to replace it
    scenarios      simulated wear paths, on which that threshold is chosen
    reduction      a few such paths that stand for many
    failure_limit  the problem of repairing or replacing each time that maintenance falls due
    schedule       the cheapest plan for that problem
    damage         the best choice once the damage has been seen
    replay         what a policy would have cost on lives that really happened
    spares         a simulation of one part's removals, as release 0.1.0 forecast them
    stock          the spares of many parts together, for a budget or a fill rate
    knapsack       the exact search behind that
    stock_check    such plans replayed on the removals that followed, and the margin that they needed
    checks         the problem of putting recurring work into checks, within their man-hours and the spares
    kernels        the cheapest checks for each item by itself, compiled
    check_search   the plan for all items together, and a bound on its cost

The models come from `analytics.methods`. docs/library.md has examples, and docs/sources.md the papers.
"""
