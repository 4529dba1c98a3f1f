"""Spreadsheets as people save them, the coordinates in them, and files of several layers.

Start with `spreadsheets.py`, then `places.py`.
"""
