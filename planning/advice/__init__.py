"""One module for each kind of recommendation. Each offers a planning.review.Advice named `advice`."""
