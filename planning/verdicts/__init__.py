"""Each part's verdict: the analysis that follows an import, the list of parts, and the head of a part's page."""
