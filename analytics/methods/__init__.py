"""Reliability statistics on plain arrays, with no need of Django or a database.

Import the module that you need. This package imports none of them, so that each loads only what it uses.

    life           life distributions fitted to censored and truncated data, with confidence bounds
    kaplan_meier   the product-limit estimate of survival
    repairable     the generalized renewal process, the mean cumulative function and a test for trend
    next_removal   the next time between removals, from those before it
    degradation    one signal that drifts toward a failure level
    condition      remaining life and survival from many sensor channels
    lad            logical analysis of data: patterns of thresholds that come before a failure
    programme      bounds on removal rates, and alert levels
    turnaround     a shop's present turnaround, from visits of which some are not over
    repeats        reports of the same trouble on one aircraft, by their text and chapter
    coverage       when removals were being recorded, from silences that their rate makes improbable
    occupancy      how many units an aircraft carried, and which of its records cannot all be true
    newton         Newton's method, for the maximum of a log-likelihood
    cross_entropy  a global optimiser within bounds

`planning.solvers` turns these models into decisions. docs/library.md has examples, and docs/sources.md the papers.
"""
