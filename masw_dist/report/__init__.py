"""Answers for people: words, tables, figures and the HTML page."""
