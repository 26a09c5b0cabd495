"""The methods of sizing. `auto.py` lists the steps of the default one, and each step is a file."""
