"""Data quality: records that are left out of results, or may distort them."""
