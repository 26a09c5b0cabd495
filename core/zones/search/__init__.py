"""The search for layouts of zones. It only proposes: sizing and the audit decide."""
