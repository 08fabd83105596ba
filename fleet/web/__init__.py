"""What pages and the API share: roles, menus, filters, the catalogue of records and downloads."""
