"""Filters, gates and association, batched over tracks. Nothing here knows a camera."""
