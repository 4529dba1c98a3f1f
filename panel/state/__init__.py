"""What the analyst has done on one image: its record, its file and folder, and its history.

Start with `state.py`.
"""
