"""The work on one image, without any widget: what is computed from its state.

Start with `work.py`.
"""
