"""Results that are worked out from the records: the rule that says when one is stale, and the pass that renews them."""
