"""Gathers what the pages show: report.html of each kind of card, and batch.html."""
