"""Results, ranked: as Markdown, CSV and a page."""
