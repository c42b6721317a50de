"""Delimited files as people save them. Only `cases` needs pandas.

`layout` finds the table in a file. `cases` and `labelled` give it meaning, and `writing` writes.
"""
