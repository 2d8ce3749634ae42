"""Drafts a scenario from a Nav2 parameter file. Start at `convert`."""
