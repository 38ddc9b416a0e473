"""Sensitivity and yield."""
