"""Predictions as rows, and every metric and interval computed from them."""
