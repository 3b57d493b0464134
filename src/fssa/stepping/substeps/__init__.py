"""The thickness equation across one step, in sub-steps: explicit, or implicit with an ocean."""
