"""Classes: their codes, names and colours.

Start with `classes.py`, and `numbering.py`, which gives every class its code.
"""
