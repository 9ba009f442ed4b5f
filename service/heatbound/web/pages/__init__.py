"""One package for each area of the dashboard. Pages parse, call operations and render."""
