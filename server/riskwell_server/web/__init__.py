"""The dashboard: pages rendered on the server, with no script. It is one more client of the SDK's aggregation."""
