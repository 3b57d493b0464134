"""Observed annual balances, glacier-wide or by height, from WGMS's files or a user's own table."""

from fssa.data.balances.layouts import (
    ObservedBalances,
    read_annual_balances,
    read_balance_profile,
)

__all__ = ["ObservedBalances", "read_annual_balances", "read_balance_profile"]
