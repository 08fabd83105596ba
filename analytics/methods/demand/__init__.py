"""Forecasts the removals of every part of a fleet, month by month.

counts       the distribution of a count with a given mean and variance
renewal      the age model: what the installed units' ages imply
rates        the rate model: discounted removals for each unit of flying, pooled over similar parts
lumps        how much removals vary from month to month
breaks       where a rate has broken with its past
seasons      how the months of a year differ
panel        what is known of each part, at each origin
candidates   every model's forecast from one origin
weights      how far to trust each model, from its past errors
calibration  how wide a range must be, from the fleet's past errors
rolling      all of those together, from today and from earlier origins
"""
