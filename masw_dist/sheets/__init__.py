"""Spreadsheets and text files, as designs and sizes."""
