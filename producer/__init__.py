"""Crawl, dispatch with back-pressure, collect and watch."""
