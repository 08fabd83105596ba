"""The reliability programme. A worker turns records into monthly sums, and pages read only those."""
