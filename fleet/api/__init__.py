"""The API of the records, and the bases that other apps' routes build on."""
