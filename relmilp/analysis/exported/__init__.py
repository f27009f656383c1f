"""The 0-1 model that `formulate` exports, and solving it once its user has added constraints or variables.

Start at `export.py` for the model, which takes its options and scaling from `options_and_scaling.py` and its names from
`labels.py`. Start at `solution.py` for an extended model: `extension_search.py` solves it, and `omissions.py` checks
whether options that the export left out could have been better.
"""
