"""Views of a report: terminal, JSON, CSV and HTML."""
