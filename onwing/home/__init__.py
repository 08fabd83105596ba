"""What the home page shows. onwing.overview puts it together for each role."""
