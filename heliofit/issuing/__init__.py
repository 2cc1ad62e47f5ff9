"""Issuing a report with its archive, and verifying that archive later."""
