"""Spreadsheets and text files, as designs and sizes.

`formats` turns any file into a `Sheet` of text cells, and `body` finds its header and columns.
`wide_form`, `long_form` and `sizes` then say what the columns mean.
"""
