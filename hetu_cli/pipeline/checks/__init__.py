"""The warnings, one to a function.

Each names a step that removes it, or says that none will and what to report. A step that was
already taken is not offered again.
"""
