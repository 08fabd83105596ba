"""The pages of the records, and the forms and lists that other apps' pages build on."""
