"""What comes into a work and what leaves it: the saved folder, and your own maps and samples.

Start with `saving.py`.
"""
