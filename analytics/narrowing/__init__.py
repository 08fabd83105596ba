"""An engineer's choice of the records on which a part is analysed. analytics.history.narrowing applies it."""
