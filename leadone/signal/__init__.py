"""From samples to a clean strip with its beats and waves."""
