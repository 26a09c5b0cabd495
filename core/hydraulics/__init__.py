"""EPANET, kept open in memory, and the linearised hydraulics around its solutions."""
