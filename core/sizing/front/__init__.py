"""The search for designs that are both cheap and resilient."""
