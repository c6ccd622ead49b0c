"""The balances, their critical loads, exceedance and the permit test."""
